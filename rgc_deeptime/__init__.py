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
    "Finding": "_findings",
    "Analysis": "analysis",
    "AnalysisModel": "analysis",
    "RGC": "markov.reduced",
    "RGCModel": "markov.reduced",
    "RateModel": "markov.intake",
    "MaximumLikelihoodRates": "markov.estimation",
    "MaximumLikelihoodTransitions": "markov.estimation",
    "Pipeline": "md",
    "PipelineModel": "md",
    "load": "results._loading",
    "read_dtrajs": "table_files",
    "write_results": "results",
    "read_matrix": "table_files",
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
