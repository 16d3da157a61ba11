"""Renormalization Group Clustering of Markov state models.

The method is that of S. Orioli and P. Faccioli (2016), arXiv:1604.07614.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use: deeptime takes seconds to import, and ``rgc --help`` needs none of it.
_HOMES = {
    "InputError": "_errors",
    "RGCWarning": "_errors",
    "RGC": "markov._estimator",
    "RGCModel": "markov._model",
    "RateModel": "markov._rate_model",
    "MaximumLikelihoodRates": "markov._rate_estimator",
    "MaximumLikelihoodTransitions": "markov._transition_estimator",
    "Pipeline": "md._pipeline",
    "PipelineModel": "md._result",
    "load": "files._saved",
    "read_dtrajs": "files._dtrajs",
    "read_matrix": "files._matrices",
}
_MODULES = ("datasets", "msmbuilder", "plots", "pyemma", "studies", "validation")

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_MODULES, "__version__"])
