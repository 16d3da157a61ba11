"""The numbers that a reduced model gives, in the user's units and with their error bars."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import constants

from ..._errors import InputError, one_of, whole_number
from ..._findings import Finding, announce, finding
from ...core import Array
from ...core.spectrum import Gap, gap_at, ranked_gaps
from ._diagnostics import Diagnostics
from ._kinetics import Kinetics
from ._pathways import Pathways, bounded_pathways, find_pathways
from ._record import Record

_QUANTITIES = (
    *("populations", "timescales", "transition_matrix", "rate_matrix", "free_energies"),
    *("lifetimes", "mfpt", "mfpt_matrix", "pathways"),
)
# The usual 20 samples reach 90% of a nominal 95%, and get no warning.
_COVERAGE_SHORTFALL = 0.051
# Per kelvin, in each unit of energy.
_GAS_CONSTANT = {"kJ/mol": constants.R / 1000, "kcal/mol": constants.R / 1000 / constants.calorie}


@dataclass(eq=False, repr=False)
class Quantities:
    """The part of :class:`RGCModel` that speaks of the macrostates alone."""

    _record: Record

    @property
    def method(self) -> str:
        """``"isospectral"`` or ``"paper"``."""
        return self._record.method

    @property
    def diagnostics(self) -> Diagnostics:
        """What was measured about this reduction."""
        return self._record.diagnostics

    @property
    def findings(self) -> tuple[Finding, ...]:
        """All that was found on the way to this model, each as a :class:`Finding`."""
        return self._record.findings

    @property
    def reversible(self) -> bool:
        """Whether the microstate model obeys detailed balance, and so this one does too."""
        return self._record.kinetics.reversible

    @property
    def n_metastable(self) -> int:
        """The number of macrostates, M."""
        return len(self._record.kinetics.populations)

    @property
    def populations(self) -> Array:
        """The stationary probability of each macrostate, the paper's ``Z``, (M,)."""
        return self._record.kinetics.populations.copy()

    @property
    def coarse_grained_transition_matrix(self) -> Array:
        """The reduced transition matrix over one lag, (M, M)."""
        return self._record.kinetics.transition_matrix.copy()

    @property
    def rate_matrix(self) -> Array:
        """Valid rates per ``time_unit``, with the same timescales and populations, (M, M)."""
        kinetics = self._record.kinetics
        if not kinetics.has_rates and not kinetics.reversible and kinetics.timescales()[-1] > 0:
            raise InputError(
                "No rate matrix was found with the eigenvalues of this model, or of one of its "
                "samples: a cycle can be more regular in discrete time than any rates allow. Use "
                "the transition matrix."
            )
        if not kinetics.has_rates:
            raise InputError(
                "A kept eigenvalue of this model, or of one of its samples, is not positive, so no "
                "rate matrix matches it. Use fewer macrostates or a shorter lag."
            )
        return self._record.kinetics.rate_matrix / self.timestep

    @property
    def time_unit(self) -> str:
        """``"frames"``, or the unit of the time step: ``"ps"``, ``"ns"``, ``"us"``, ..."""
        return self._record.timestep.unit

    @property
    def timestep(self) -> float:
        """The time between frames, in ``time_unit``."""
        return self._record.timestep.value

    @property
    def lag(self) -> float:
        """The lag of :attr:`msm`, in ``time_unit``."""
        return self._record.kinetics.lagtime * self.timestep

    @property
    def gap_ratio(self) -> float:
        """The paper's Δ: the first discarded timescale over the last kept one."""
        record = self._record
        return gap_at(record.rates, self.n_metastable, record.kinetics.discrete).ratio

    @property
    def gaps(self) -> list[Gap]:
        """The alternatives for M, best first, as ``(n_macrostates, ratio, resolved)``."""
        record = self._record
        return ranked_gaps(record.rates, record.kinetics.discrete, record.micro_frequencies)

    def timescales(self, k: int | None = None) -> Array:
        """The relaxation timescales of the reduced model, slowest first.

        Parameters
        ----------
        k : int, optional
            How many. By default, all M - 1.

        Returns
        -------
        ndarray of shape (k,)
            In ``time_unit``. With the memory correction, they are the corrected ones.
        """
        return self._record.kinetics.timescales()[_first(k)] * self.timestep

    def periods(self) -> Array:
        """The period of the oscillation that goes with each timescale.

        Returns
        -------
        ndarray of shape (M - 1,)
            In ``time_unit``. It is infinite for a real, positive eigenvalue, and the two
            eigenvalues of a complex pair share theirs.
        """
        return self._record.kinetics.periods() * self.timestep

    def micro_timescales(self, k: int | None = None) -> Array:
        """The slowest timescales of the microstate model, never with the memory correction.

        Parameters
        ----------
        k : int, optional
            How many, up to as many as were computed. By default, the M - 1 that were kept.

        Returns
        -------
        ndarray of shape (k,)
            In ``time_unit``, with the kept ones first. A real eigenvalue of 0 or less has the
            timescale 0.
        """
        kept, discarded = np.split(self._record.micro_rates, [self.n_metastable])
        rates = np.append(np.sort(kept)[1:], np.sort(discarded))
        rates = rates[_first(self.n_metastable - 1 if k is None else k)]
        return self._record.kinetics.step * self.timestep / rates

    def free_energies(self, temperature: float | None = None, unit: str | None = None) -> Array:
        """``-kT log`` of each population over that of macrostate 0.

        Without detailed balance these are only the logarithm of a steady state, and no
        thermodynamic free energies.

        Parameters
        ----------
        temperature : float, optional
            In kelvin. Without it, the energies are in kT.
        unit : {"kJ/mol", "kcal/mol", "kT"}, optional
            By default kJ/mol, if there is a temperature.

        Returns
        -------
        ndarray of shape (M,)
            The free energy of each macrostate, in that unit.
        """
        populations = self.populations
        with np.errstate(divide="ignore", invalid="ignore"):  # A group may lack a macrostate.
            return thermal_energy(temperature, unit)[0] * np.log(populations[0] / populations)

    def lifetimes(self) -> Array:
        """The mean length of a stay in each macrostate.

        Returns
        -------
        ndarray of shape (M,)
            In ``time_unit``.
        """
        return self._record.for_passages().lifetimes() * self.timestep

    def mfpt(self, A: Any, B: Any) -> float:
        """The mean first passage time from A to B.

        Parameters
        ----------
        A, B : int or sequence of int
            The macrostates in which the passage starts and ends. Several in A are weighted by their
            populations.

        Returns
        -------
        float
            In ``time_unit``.
        """
        return self._record.for_passages().mfpt(*self._ends(A, B)) * self.timestep

    def mfpt_matrix(self) -> Array:
        """The mean first passage time between each pair of macrostates.

        Returns
        -------
        ndarray of shape (M, M)
            From the row's macrostate to the column's, in ``time_unit``.
        """
        return self._record.for_passages().mfpt_matrix() * self.timestep

    def pathways(self, A: Any = 1, B: Any = 0) -> Pathways:
        """The mechanism of the passage from A to B, by transition path theory.

        Parameters
        ----------
        A, B : int or sequence of int, default 1 and 0
            The macrostates in which the passage starts and ends. None may be in both.

        Returns
        -------
        Pathways
            The ``committor``, (M,); the ``net_flux``, (M, M), and the ``rate``, both per
            ``time_unit``; and the ``paths``, each with its ``states`` and its ``share`` of the
            flux.
        """
        origins, targets = self._ends(A, B)
        if (both := np.intersect1d(origins, targets)).size:
            raise InputError(
                f"A and B overlap: macrostate {both[0]} is in both. A pathway needs distinct ends."
            )
        return find_pathways(self._record.for_passages(), origins, targets, self.timestep)

    def confidence_interval(
        self, quantity: str, *args: Any, level: float = 0.95, **kwargs: Any
    ) -> tuple[Any, Any]:
        """Lower and upper bounds of a quantity, from the model's samples.

        Parameters
        ----------
        quantity : str
            ``"populations"``, ``"timescales"``, ``"transition_matrix"``, ``"rate_matrix"``,
            ``"free_energies"``, ``"lifetimes"``, ``"mfpt"``, ``"mfpt_matrix"`` or ``"pathways"``.
        *args, **kwargs : any
            The arguments of the method of that name.
        level : float, default 0.95
            The share of the samples between the bounds.

        Returns
        -------
        lower, upper
            Each has the form and the units of the quantity itself.
        """
        name = one_of(quantity, "quantity", _QUANTITIES)
        name = "coarse_grained_transition_matrix" if name == "transition_matrix" else name
        if not self._record.samples:
            raise InputError(
                "This model has no posterior. Fit a Bayesian MSM, or ask Pipeline or "
                "validation.scan_lags for n_samples."
            )
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        announce(self._interval_findings(level))

        def measure(kinetics: Kinetics) -> Any:
            found = getattr(Quantities(replace(self._record, kinetics=kinetics)), name)
            return found(*args, **kwargs) if callable(found) else found

        def bounds(values: list[Any]) -> Array:
            # These plotting positions give the stated coverage, as far as the samples reach.
            ends = [(1 - level) / 2, (1 + level) / 2]
            with np.errstate(invalid="ignore"):  # An infinite free energy has no bounds.
                return np.quantile(values, ends, axis=0, method="weibull")

        samples = self._record.samples
        if name == "pathways":
            drawn = map(self._record.for_passages, samples)
            return bounded_pathways(self.pathways(*args, **kwargs), drawn, self.timestep, bounds)
        lower, upper = bounds(list(map(measure, samples)))
        return lower, upper

    def _interval_findings(self, level: float = 0.95) -> list[Finding]:
        """No interval reaches beyond the samples, which limits its coverage."""
        n = len(self._record.samples)
        reach = (n - 1) / (n + 1)
        if n == 0 or reach >= level - _COVERAGE_SHORTFALL:
            return []
        message = (
            f"With only {n} samples, a {100 * level:g}% interval holds the true value at best "
            f"{reach:.0%} of the time. Use about 100 samples."
        )
        return [finding("error-bars", message)]

    def _ends(self, origins: Any, targets: Any) -> list[Array]:
        ends = []
        for name, given in (("A", origins), ("B", targets)):
            states = np.unique(list(given) if isinstance(given, set) else given)
            if states.dtype.kind not in "iu" or not set(states) <= set(range(self.n_metastable)):
                raise InputError(
                    f"{name} must be one or more macrostates from 0 to {self.n_metastable - 1}, "
                    f"not {given!r}."
                )
            ends.append(states)
        return ends


def thermal_energy(temperature: object, unit: object) -> tuple[float, str]:
    """kT, and the name of its unit."""
    unit = unit if unit is None else one_of(unit, "The energy unit", ("kT", *_GAS_CONSTANT))
    if temperature is None:
        if unit in _GAS_CONSTANT:
            raise InputError(f"Energies in {unit} need a temperature (--temperature), in kelvin.")
        return 1.0, "kT"
    if (
        isinstance(temperature, bool)
        or not isinstance(temperature, Real)
        or not 0 < float(temperature) < np.inf
    ):
        raise InputError(
            f"The temperature must be a number of kelvin above 0, not {temperature!r}."
        )
    if unit == "kT":
        return 1.0, "kT"
    return _GAS_CONSTANT[unit or "kJ/mol"] * float(temperature), unit or "kJ/mol"


def _first(k: int | None) -> slice:
    return slice(None if k is None else whole_number(k, "k", 1))
