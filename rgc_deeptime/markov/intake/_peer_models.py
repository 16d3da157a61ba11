"""Reading PyEMMA's and MSMBuilder's fitted models, which needs neither package imported.

Each class is read, or refused, by its name. Attributes alone do not say what they mean: a hidden
Markov model and an estimated one both have an ``active_set``, and of different states.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._findings import finding
from ._early_stop import early_stop_findings
from ._source import Source
from ._times import ONE_FRAME, Time, parse_time, to_frames

Reader = Callable[[Any, Time | None], Source]

NOT_THE_MSM = "Pass the Markov state model that it was computed from."


def describe_peer(model: object, timestep: Time | None = None) -> Source | None:
    """The :class:`Source` of a PyEMMA or MSMBuilder model, or None for anything else.

    ``timestep`` is the user's time between frames, for a model that knows only its lag's length.
    """
    lineage = [(cls, cls.__module__.partition(".")[0]) for cls in type(model).__mro__]
    theirs = [(cls, _CLASSES[package]) for cls, package in lineage if package in _CLASSES]
    if not theirs:
        return None
    name = type(model).__name__
    for cls, table in theirs:
        if (reader := table.get(cls.__name__)) is None:
            continue
        if any(other is not cls and issubclass(other, cls) for other, _ in theirs):
            break  # The peer's own subclass may give the attributes another meaning.
        if isinstance(reader, str):
            raise InputError(f"Cannot reduce this {name}. {reader}")
        return reader(model, timestep)
    raise InputError(
        f"Cannot reduce this {name}: it is not among the known Markov models of its package. Pass "
        "a Markov state model, or a transition matrix with its lag as the timestep."
    )


def import_peer(module: str, distribution: str) -> Any:
    """Import a peer's module, for a user who has asked for one of its objects."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which cannot be imported ({error}). "
            f"Install it with 'pip install {distribution}', on Python 3.10."
        ) from error


def _fitted(model: object, attribute: str) -> Any:
    if (value := getattr(model, attribute, None)) is None:
        raise InputError(
            f"This {type(model).__name__} holds no Markov model. Pass a Markov state model, and "
            "fit it first."
        )
    return value


def _pyemma_plain(model: Any, timestep: Time | None) -> Source:
    """A model that knows how long its lag is, but not how many frames that was."""
    matrix = _fitted(model, "P")
    samples = [sample.P for sample in getattr(model, "samples", None) or ()]
    step = parse_time(model.timestep_model, "dt_model")
    if step.physical and timestep is not None and timestep.physical:
        try:
            lag = to_frames(step, timestep)
        except InputError:
            message = (
                f"The model's lag is {step} (dt_model), which is no multiple of the timestep. It "
                f"was taken to be {timestep} instead. Leave timestep out to keep the model's times."
            )
            mismatch = finding("timestep-mismatch", message)
            return Source(matrix, True, 1, samples=samples, findings=[mismatch])
        return Source(matrix, True, lag, samples=samples)
    if not step.physical and step.value.is_integer():
        return Source(matrix, True, int(step.value), samples=samples)
    return Source(matrix, True, 1, timestep=step, samples=samples)


def _pyemma_labelled(model: Any, timestep: Time | None) -> Source:
    return _pyemma_plain(model, timestep)._replace(labels=model.active_set)


def _pyemma_estimated(model: Any, timestep: Time | None) -> Source:
    source = _pyemma_labelled(model, None)
    step = parse_time(model.timestep_model, "dt_model")
    frame, lag = parse_time(str(model.timestep_traj), "dt_traj"), int(model.lag)
    if not any(
        step.unit == time.unit and math.isclose(step.value, lag * time.value)
        for time in (frame, ONE_FRAME)
    ):  # A setting was changed after the fit. PyEMMA's own times go by dt_model.
        return _pyemma_labelled(model, timestep)
    return source._replace(lagtime=lag, timestep=None if frame == ONE_FRAME else frame)


def _pyemma_likeliest(model: Any, timestep: Time | None) -> Source:
    source = _pyemma_estimated(model, timestep)
    findings = early_stop_findings(model.P, model.pi, model.count_matrix_active)
    return source._replace(findings=[*source.findings, *findings])


def _pyemma_hidden(model: Any, timestep: Time | None) -> Source:
    return _pyemma_plain(model, timestep)._replace(hidden=True)


def _pyemma_estimated_hidden(model: Any, timestep: Time | None) -> Source:
    source = _pyemma_estimated(model, timestep)._replace(hidden=True)
    # The hidden paths keep the first numbering, but the active set of a submodel's submodel does
    # not. The expected counts of staying tell which state is which.
    if (whole := getattr(model, "hmm", None)) is not None and not callable(whole):
        same = np.diag(model.count_matrix)[:, None] == np.diag(whole.transition_counts)
        if np.all(same.sum(axis=1) == 1):
            return source._replace(labels=same.argmax(axis=1))
    return source


def _msmbuilder(model: Any, matrix: Any, discrete: bool = True) -> Source:
    mapping = _fitted(model, "mapping_")
    return Source(matrix, discrete, int(model.lag_time), sorted(mapping, key=mapping.get))


def _msmbuilder_discrete(model: Any, timestep: Time | None) -> Source:
    source = _msmbuilder(model, _fitted(model, "transmat_"))
    if str(model.reversible_type).lower() != "mle" or model.countsmat_ is None:
        return source
    counts = model.countsmat_ + model.prior_counts
    # Its iteration is another, which has the usual form only nearly.
    findings = early_stop_findings(source.matrix, model.populations_, counts, tolerance=1e-4)
    return source._replace(findings=findings)


def _msmbuilder_continuous(model: Any, timestep: Time | None) -> Source:
    return _msmbuilder(model, _fitted(model, "ratemat_"), discrete=False)


def _msmbuilder_bayesian(model: Any, timestep: Time | None) -> Source:
    samples = _fitted(model, "all_transmats_")
    # There is no point estimate. The mean flux is reversible, which the mean matrix is not.
    flux = np.einsum("si,sij->ij", model.all_populations_, samples)
    source = _msmbuilder(model, flux / flux.sum(axis=1, keepdims=True))
    return source._replace(samples=list(samples))


def _msmbuilder_hidden(model: Any, timestep: Time | None) -> Source:
    return Source(_fitted(model, "transmat_"), True, 1, hidden=True)


def _each(names: str, reader: Reader | str) -> dict[str, Reader | str]:
    return dict.fromkeys(names.split(), reader)


_CLASSES: dict[str, dict[str, Reader | str]] = {
    "pyemma": {
        **_each("MSM SampledMSM", _pyemma_plain),
        **_each("ThermoMSM", _pyemma_labelled),
        **_each("MaximumLikelihoodMSM BayesianMSM", _pyemma_likeliest),
        **_each("_MSMEstimator OOMReweightedMSM AugmentedMarkovModel", _pyemma_estimated),
        **_each("HMSM SampledHMSM", _pyemma_hidden),
        **_each("MaximumLikelihoodHMSM BayesianHMSM", _pyemma_estimated_hidden),
        **_each(
            "TRAM DTRAM MEMM",
            "It has a Markov model for each thermodynamic state. Once it is fitted, pass its .msm "
            "for the unbiased state, or its .models[k] for state k.",
        ),
        **_each(
            "WHAM MBAR MultiThermModel StationaryModel",
            "It has populations, but no kinetics. Estimate with TRAM or dTRAM, and pass the "
            "result's .msm.",
        ),
        **_each("ImpliedTimescales", "It has a model for each lag. Pass one of its .models."),
        **_each(
            "PCCA ReactiveFlux ChapmanKolmogorovValidator EigenvalueDecayValidator", NOT_THE_MSM
        ),
    },
    "msmbuilder": {
        **_each("MarkovStateModel PCCA PCCAPlus MVCA BACE", _msmbuilder_discrete),
        **_each("ContinuousTimeMSM", _msmbuilder_continuous),
        **_each("BayesianMarkovStateModel", _msmbuilder_bayesian),
        **_each("GaussianHMM VonMisesHMM", _msmbuilder_hidden),
        **_each(
            "BootStrapMarkovStateModel",
            "Its samples need not share their states. Pass its .mle_, the model of all the data.",
        ),
        **_each(
            "BayesianContinuousTimeMSM",
            "It does not keep the labels of its states. Pass a ContinuousTimeMSM, or a "
            "BayesianMarkovStateModel for error bars.",
        ),
    },
}
"""How to read each class, or the remedy for one that cannot be read."""
