import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
from deeptime.markov import TransitionCountModel
from deeptime.markov.msm import MarkovStateModel
from hypothesis import given, settings
from hypothesis import strategies as st

from rgc_deeptime import RGC, InputError, RateModel, load
from tests import models
from tests.models import reduce_dtrajs

FORMAT_1 = Path(__file__).parent / "format-1.npz"
WELLS = models.blocks([3, 2], leak=0.01, seed=0)
NAMES = np.array(["a", "<b>", "é", "=d", "e f"])


def assert_same(first, second):
    for name, member in vars(type(first)).items():
        if isinstance(member, property):
            values = getattr(first, name), getattr(second, name)
            np.testing.assert_equal(
                *(dataclasses.asdict(v) if name == "diagnostics" else v for v in values)
            )
    assert str(first) == str(second)


def edited(tmp_path, **changes):
    with np.load(FORMAT_1) as arrays:
        content = {
            name: value for name, value in {**arrays, **changes}.items() if value is not None
        }
    np.savez(tmp_path / "edited.npz", **content)
    return tmp_path / "edited.npz"


@pytest.mark.parametrize(
    "fit",
    [
        lambda: RGC(method="paper").fit_fetch(WELLS),
        lambda: RGC(timestep="0.1 ns").fit_fetch(RateModel(models.generator(WELLS))),
        lambda: reduce_dtrajs(models.simulate(WELLS, 20_000), 2, RGC(), n_samples=3)[1],
        lambda: RGC().fit_fetch(
            MarkovStateModel(WELLS, count_model=TransitionCountModel(WELLS, state_symbols=NAMES))
        ),
    ],
)
def test_a_saved_model_comes_back_whole(tmp_path, fit):
    model = fit()
    model.save(tmp_path / "my model")
    assert [path.name for path in tmp_path.iterdir()] == ["my model"]
    assert_same(load(tmp_path / "my model"), model)


def test_format_1_still_opens():
    model = load(FORMAT_1)
    assert [labels.tolist() for labels in model.label_sets] == [[3, 5, 8], [13, 21]]
    assert (model.time_unit, model.lag, len(model.posterior.samples)) == ("ps", 20, 4)
    assert model.timescales() == pytest.approx([943.401981])
    assert model.populations == pytest.approx([0.74099737, 0.25900263])
    assert model.diagnostics.frames_total == 20_000


def test_format_3_still_opens_with_its_findings_and_its_correction():
    model = load(FORMAT_1.with_name("format-3.npz"))
    assert model.timescales() == pytest.approx([191.11207138])
    assert model.micro_timescales() == pytest.approx([61.97175656])
    assert [(found.code, found.level) for found in model.findings] == [
        ("state-only-entered", "doubtful"),
        ("error-bars", "doubtful"),
    ]
    assert "memory correction" in str(model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 4}, "newer.*Upgrade"),
        ({"format_version": None}, "not a saved RGC model"),
        ({"memberships": None}, "damaged.*memberships"),
        ({"assignments": np.arange(5)}, "damaged"),
        ({"transition_matrix": np.ones((2, 2))}, "damaged.*probabilities"),
        ({"settings": np.frombuffer(b"[1]", np.uint8)}, "damaged"),
        ({"state_labels": np.array([{}] * 5)}, "Python objects"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(edited(tmp_path, **changes))


def test_a_pickle_or_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="model.npz"):
        load(tmp_path / "model.npz")
    (tmp_path / "model.npz").write_bytes(pickle.dumps(load(FORMAT_1)))
    with pytest.raises(InputError, match="model.npz"):
        load(tmp_path / "model.npz")


@settings(max_examples=400)
@given(st.floats(0, 1), st.integers(0, 30), st.binary(max_size=8))
def test_a_mutated_file_gives_the_model_or_our_error(tmp_path, place, removed, inserted):
    content = FORMAT_1.read_bytes()
    at = int(place * len(content))
    removed = removed if removed % 2 else len(inserted)
    (tmp_path / "model.npz").write_bytes(content[:at] + inserted + content[at + removed :])
    try:
        model = load(tmp_path / "model.npz")
    except InputError:
        return
    assert_same(model, load(FORMAT_1))


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch, fault):
    def fail(stream, **arrays):
        stream.write(b"half")
        raise fault

    model = load(FORMAT_1)
    model.save(tmp_path / "model.npz")
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(type(fault)):
        model.save(tmp_path / "model.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["model.npz"]
    assert_same(load(tmp_path / "model.npz"), model)
