"""The slowest modes of a chain with no detailed balance: its real Schur vectors.

They go by the eigenvalues' real parts, as in Reuter et al., doi:10.1021/acs.jctc.8b00079.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._errors import InputError
from .. import Array, blas_threads
from ..chain import Chain, may_factorise
from ._arnoldi import Products, Solves, Subspace, outermost, slow_subspace
from ._eigensolver import Spectrum, slow_spectrum
from ._schur_form import complement_of, eigenvalues_of, schur_within, with_partner

_SMALL = 250
"""Up to this many states, a dense Schur form is quicker than a search."""
_MOST_MADE_DENSE = 700
"""Up to this many, it still takes only about a second, so even sparse input may end there."""
MOST_TO_SOLVE_TWICE = 20_000
"""On a larger chain, a second search costs too much to run as a mere precaution."""
_RESIDUAL = 1e-9
"""A subspace with a larger residual over ``‖L‖`` is not invariant, and the next search is tried."""
_LASTING = np.exp(-1 / 2)
"""An oscillation whose ``|λ|`` is larger lasts for more than two lags."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SchurSpectrum(Spectrum):
    """Its eigenvalues are complex, and its modes span an invariant subspace.

    Where the number of modes that was asked for would split a pair, there is one more. The last
    eigenvalue may be out of order: see :func:`_listed`.
    """

    form: Array
    """``Vᵀ L V``, block upper triangular."""
    complete: bool = True
    """Whether no slower mode can have been missed."""

    def truncated(self, n_modes: int) -> "SchurSpectrum":
        """The same spectrum with only the first ``n_modes`` of its modes."""
        return replace(self, modes=self.modes[:, :n_modes], form=self.form[:n_modes, :n_modes])


def slow_modes(chain: Chain, n_modes: int | Callable[[Array], int], n_eigenvalues: int) -> Spectrum:
    """:func:`slow_spectrum` of any chain."""
    if chain.reversible:
        return slow_spectrum(chain, n_modes, n_eigenvalues)
    fixed = n_modes if isinstance(n_modes, int) else 0
    n_eigenvalues = min(max(n_eigenvalues, fixed + 1), chain.n_states)
    if fixed and chain.n_states > MOST_TO_SOLVE_TWICE:
        n_eigenvalues = fixed + 1
    choose = (lambda _: fixed) if isinstance(n_modes, int) else n_modes
    unsure = None
    with blas_threads(chain.n_states > _MOST_MADE_DENSE and not sparse.issparse(chain.couplings)):
        for name, found in _attempts(chain, choose, n_eigenvalues):
            if found and (spectrum := _spectrum(chain, name, found, choose, n_eigenvalues)):
                if spectrum.complete:
                    return spectrum
                unsure = spectrum
    if unsure:
        return unsure
    raise InputError(
        f"The slow modes of this model of {chain.n_states:,} states did not converge. Its slow "
        "rates are too small beside its fastest, or too crowded. Ask for fewer macrostates, use a "
        "longer lag, or merge the states that exchange fastest."
    )


def _attempts(
    chain: Chain, choose: Callable[[Array], int], n_eigenvalues: int
) -> Iterator[tuple[str, Subspace | None]]:
    """The name and the result of each solver in turn, from the one that suits the chain best."""
    n, links = chain.n_states, chain.couplings
    # Each search has a budget of steps, which is long only where nothing else is left to try.
    if n > max(_SMALL, 3 * (n_eigenvalues + 40)):
        plan: list[tuple[type[Products], int]] = [(Solves, 3000), (Products, 2000)]
        if chain.factors is None or not sparse.issparse(links):
            plan = [(Products, 20_000)]
            if n <= MOST_TO_SOLVE_TWICE or may_factorise(links, chain.tree):
                plan = [(Products, 1500), (Solves, 3000)]
                if n > _MOST_MADE_DENSE:
                    plan.append((Products, 20_000))
        for kind, budget in plan:
            with suppress(RuntimeError, MemoryError):  # from the factorisation
                yield kind.name, slow_subspace(chain, kind(chain), choose, n_eigenvalues, budget)
        if chain.sparse_input and n > _MOST_MADE_DENSE:
            return
    yield "dense", Subspace(complement_of(chain.roots), np.empty(0), 0, True)


def _spectrum(
    chain: Chain, name: str, found: Subspace, choose: Callable[[Array], int], n_eigenvalues: int
) -> SchurSpectrum | None:
    """The spectrum within a subspace, or None if its residual is too large."""
    form, modes = schur_within(chain, found.basis, n_eigenvalues + 1)
    eigenvalues = np.append(0, eigenvalues_of(form))
    m = with_partner(
        eigenvalues, found.n_modes or choose(_listed(chain, eigenvalues, n_eigenvalues))
    )
    beyond = np.append(eigenvalues[m:], found.rough)
    beyond = beyond[np.argsort(beyond.real, kind="stable")]
    modes, form = modes[:, : m - 1], form[: m - 1, : m - 1]
    defect = (chain.apply(modes) - modes @ form) / chain.norm
    residual = float(np.sqrt(np.einsum("ij,ij->j", defect, defect).max()))
    if not residual <= _RESIDUAL:
        return None
    # If every state mostly stays, no chain is nearly periodic.
    probed = name != "dense" and chain.discrete and chain.norm > 1
    others = outermost(chain, found.basis) if probed and len(modes) <= MOST_TO_SOLVE_TWICE else ()
    return SchurSpectrum(
        _listed(chain, np.append(eigenvalues[:m], beyond), max(n_eigenvalues, m + 1), others),
        np.column_stack([chain.roots, modes]),
        name,
        residual,
        form=np.pad(form, (1, 0)),
        complete=found.complete,
    )


def _listed(
    chain: Chain, eigenvalues: Array, n_listed: int, others: Array | tuple[()] = ()
) -> Array:
    """The first eigenvalues. A lasting oscillation from further back takes the last place.

    In a nearly periodic chain, it is this that bounds every gap.
    """
    listed, rest = eigenvalues[:n_listed].copy(), np.append(eigenvalues[n_listed:], others)
    rest = rest[(rest.imag != 0) & (rest.real > listed[-1].real)]
    if chain.discrete and np.abs(1 - rest).max(initial=0) > max(_LASTING, abs(1 - listed[-1])):
        listed[-1] = rest[np.abs(1 - rest).argmax()]
    return listed
