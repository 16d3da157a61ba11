"""Transition path theory on a reduced model, by deeptime."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from deeptime.markov import ReactiveFlux, reactive_flux

from ...core import Array
from ...core.chain import committors
from ._kinetics import Kinetics

# The whole flux, less the round-off that would keep deeptime's search from ending.
_ALL = 1 - 1e-9
# Each path costs a search of the graph, and further ones carry next to no flux.
_MOST_PATHS = 300


class Path(NamedTuple):
    """The macrostates on one route, in order, and its share of the net flux."""

    states: tuple[int, ...]
    share: float


class Pathways(NamedTuple):
    """How the model gets from the macrostates ``A`` to the macrostates ``B``.

    Attributes
    ----------
    committor : array of shape (M,)
        The probability of reaching B before A.
    net_flux : array of shape (M, M)
        The net number of A-to-B transitions that take each step, per ``time_unit``.
    rate : float
        Those transitions per ``time_unit``, over the share of the time in which A was visited more
        recently than B.
    paths : list of (states, share)
        Up to 300 routes, the largest share first.
    """

    A: tuple[int, ...]
    B: tuple[int, ...]
    committor: Array
    net_flux: Array
    rate: float
    paths: list[Path]


def find_pathways(
    kinetics: Kinetics, origins: Array, targets: Array, timestep: float, routes: Any = None
) -> Pathways:
    """deeptime gets the chain of the jumps alone, which has the same committors and routes.

    In the model's own matrix, it would lose a probability of 1e-17 beside the diagonal. It gets
    the committors too, as it would take a model with tiny net fluxes for a reversible one. A sample
    is given the ``routes`` of the estimate, each of which takes what its narrowest step has left.
    """
    jumps = kinetics.chain.matrix()
    np.fill_diagonal(jumps, 0)
    escape = jumps.sum(axis=1)
    leaving = kinetics.populations * escape
    hops, visits = jumps / escape[:, None], leaving / leaving.sum()
    forward, backward = committors(kinetics.chain, origins, targets)
    found = reactive_flux(hops, origins.tolist(), targets.tolist(), visits, backward, forward)
    ends = found.source_states, found.target_states
    net_flux = found.net_flux * leaving.sum() / (kinetics.step * timestep)
    flux = ReactiveFlux(*ends, net_flux, kinetics.populations, found.backward_committor)
    if routes is None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Maximum number of iterations")
            routes = flux.pathways(_ALL, _MOST_PATHS - 1)[0]
    left, paths = net_flux / flux.total_flux, []
    for route in routes:
        steps = list(route[:-1]), list(route[1:])
        paths.append(Path(tuple(map(int, route)), float(left[steps].min())))
        left[steps] -= paths[-1].share
    return Pathways(
        tuple(origins.tolist()),
        tuple(targets.tolist()),
        np.clip(found.forward_committor, 0, 1),
        net_flux,
        float(flux.rate),
        paths,
    )


def bounded_pathways(
    estimate: Pathways, drawn: Iterable[Kinetics], timestep: float, bounds: Callable[[Any], Array]
) -> tuple[Pathways, Pathways]:
    """The lower and the upper bound of each number, for the routes of the estimate."""
    routes, origins, targets = [p.states for p in estimate.paths], *map(np.array, estimate[:2])
    samples = [find_pathways(each, origins, targets, timestep, routes) for each in drawn]
    shares = [[path.share for path in sample.paths] for sample in samples]
    columns = [[getattr(s, name) for s in samples] for name in ("committor", "net_flux", "rate")]
    lower, upper = (
        Pathways(*estimate[:2], forward, flux, float(rate), list(map(Path, routes, own.tolist())))
        for forward, flux, rate, own in zip(*map(bounds, (*columns, shares)), strict=True)
    )
    return lower, upper
