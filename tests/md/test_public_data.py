import numpy as np
import pytest

from rgc_deeptime import Pipeline


def test_alanine_splits_into_its_helical_and_extended_basins(data_dir):
    folder = data_dir / "alanine"
    pipeline = Pipeline("30 ps", timestep="1 ps", tica_lag="1 ps", tica_dim=2, clusters=100)
    model = pipeline.fit_fetch(folder / "trajectory-*.dcd", top=folder / "ala2.pdb")
    assert (model.rgc.n_metastable, model.warnings) == (2, ())
    assert model.rgc.timescales() == pytest.approx([237], rel=0.03)
    assert model.rgc.msm.stationary_distribution == pytest.approx([0.5, 0.5], abs=0.03)
    assert [best.name for [best] in model.distinguishing_features(1)] == ["ψ(ALA 2)"] * 2
    psi = np.concatenate(model.ramachandran())[:, 1]
    macrostates = np.concatenate(model.rgc.transform(model.dtrajs))
    helical = (psi > -125) & (psi < 75)
    assert max(np.mean(macrostates == helical), np.mean(macrostates == ~helical)) >= 0.99


@pytest.mark.parametrize("seed", range(3))
def test_bpti_has_three_macrostates(data_dir, seed):
    model = Pipeline(
        "7 us",
        timestep="0.25 us",
        features="ca-positions",
        tica_lag="10 us",
        tica_dim=2,
        clusters=100,
        seed=seed,
    ).fit_fetch(data_dir / "bpti" / "*.xtc", top=data_dir / "bpti" / "bpti-c-alpha_centered.pdb")
    assert model.rgc.n_metastable == 3
    assert model.rgc.timescales() == pytest.approx([54.5, 27.5], rel=0.1)
    assert model.rgc.gap_ratio == pytest.approx(0.3, abs=0.05)
