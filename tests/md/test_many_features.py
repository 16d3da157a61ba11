import numpy as np
import pytest
from deeptime.decomposition import TICA

from rgc_deeptime import Pipeline, RGCWarning
from rgc_deeptime.md import _tica
from rgc_deeptime.md.running import _moments

from .systems import SETTINGS, hops


@pytest.mark.parametrize("many", [20, 1000])
@pytest.mark.parametrize("rank", [30, 150, 160])
@pytest.mark.parametrize("precision", [np.float32, float])
def test_both_solvers_give_deeptimes_tica(monkeypatch, many, rank, precision):
    monkeypatch.setattr(_tica, "MANY_FEATURES", many)
    monkeypatch.setattr(_moments, "MANY_FEATURES", many)
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=(5000, rank))
    hidden[:, :2] += np.column_stack([9 * hops(5000, 1), 3 * hops(5000, 2)])
    array = (hidden @ np.linalg.qr(rng.normal(size=(160, rank)))[0].T + 5).astype(precision)
    expected = TICA(2, dim=2).fit_fetch(array.astype(float))
    model = Pipeline(**SETTINGS).fit_fetch(array)
    np.testing.assert_allclose(
        model.tica.singular_values[:9], expected.singular_values[:9], atol=1e-3
    )
    np.testing.assert_allclose(abs(model.projections[0]), abs(expected.transform(array)), atol=5e-3)


def test_few_frames_with_thousands_of_features_get_a_warning():
    array = np.random.default_rng(0).random((60, 2000), dtype=np.float32)
    with pytest.warns(RGCWarning) as caught:
        model = Pipeline(1, tica_dim=2, clusters=2).fit_fetch(array[np.arange(120) % 60])
    assert "119 pairs of frames for 2,000 features" in str(caught[0].message)
    assert np.abs(model.tica.singular_values).max() <= 1
