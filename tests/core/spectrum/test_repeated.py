"""Dozens of wells, alike or not, that are all but disconnected."""

import numpy as np
import pytest
from scipy import sparse

from rgc_deeptime import RGC, InputError, RGCWarning
from rgc_deeptime.core.spectrum import _block_iteration, slow_spectrum
from tests import models
from tests.core.spectrum.test_eigensolver import chain_of, ring_of_wells

N_WELLS, SIZE = 60, 32


def tied_wells(flux, spread=0.0):
    """Hypercubes in which each state also jumps to its twins. The jumps set the slow rates."""
    ties = np.triu(flux * np.random.default_rng(0).uniform(1, 1 + spread, (N_WELLS,) * 2), 1)
    between = models.generator(ties + ties.T)
    matrix = sparse.kron(sparse.eye_array(N_WELLS), ring_of_wells(1, SIZE, 0))
    matrix += sparse.kron(between, sparse.eye_array(SIZE))
    return sparse.csr_array(matrix), np.linalg.eigvalsh(-between)


@pytest.mark.parametrize("solver", ["lanczos", "shift-invert"])
@pytest.mark.parametrize(("flux", "spread"), [(1e-10, 0), (1e-10, 1), (1e-4, 0), (1e-17, 0)])
@pytest.mark.parametrize("m", [3, N_WELLS])
def test_every_copy_is_found(solver, flux, spread, m):
    matrix, exact = tied_wells(flux, spread)
    spectrum = slow_spectrum(chain_of(matrix), m, m + 1, solver)
    np.testing.assert_allclose(spectrum.laplacian_eigenvalues[1:m], exact[1:m], rtol=1e-8)
    assert spectrum.laplacian_eigenvalues[m] == pytest.approx(np.append(exact, 0.16)[m], rel=5e-3)
    assert spectrum.uncertainty < 1e-8


@pytest.mark.parametrize("settings", [{"n_macrostates": N_WELLS}, {"max_macrostates": 80}])
def test_every_well_becomes_a_macrostate(settings):
    model = RGC(**settings).fit_fetch(tied_wells(1e-10)[0])
    np.testing.assert_array_equal(model.assignments, np.repeat(range(N_WELLS), SIZE))
    np.testing.assert_allclose(model.timescales(), -1 / np.log1p(-1e-10 * N_WELLS), rtol=1e-8)
    assert not model.diagnostics.warnings


def test_the_default_choice_says_that_the_gap_lies_further_on():
    with pytest.warns(RGCWarning, match="splits a repeated.*beyond 20: raise max_macrostates"):
        model = RGC().fit_fetch(tied_wells(1e-10)[0])
    np.testing.assert_allclose(model.timescales(), -1 / np.log1p(-1e-10 * N_WELLS), rtol=1e-8)


def test_more_copies_than_a_block_may_hold_are_refused_as_such(monkeypatch):
    monkeypatch.setattr(_block_iteration, "_MOST_COLUMNS", 40)
    with pytest.raises(InputError, match="over 40 of them lie too close together"):
        slow_spectrum(chain_of(tied_wells(1e-10)[0]), 2, 3, "lanczos")
