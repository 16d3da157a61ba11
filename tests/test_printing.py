"""Whatever is public can be printed in the encodings of Windows and of old clusters."""

import io
import sys
import warnings

import pytest

import rgc_deeptime as rgc
from rgc_deeptime import validation
from tests import models


@pytest.fixture(scope="module")
def results():
    walk = models.simulate(models.blocks([3, 2], leak=0.01, seed=0), 5000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rgc.RGCWarning)
        result = rgc.Analysis(2, timestep="1 us", n_macrostates=3).fit_fetch(walk)
        rates = rgc.MaximumLikelihoodRates(2).fit_fetch(walk)
        others = [
            validation.scan_lags(walk, [1, 2], rgc.RGC(2, timestep="1 us")),
            validation.scan_macrostates(result.msm),
            validation.levels(result.msm),
            validation.chapman_kolmogorov(result.rgc, walk),
            validation.vamp_score(walk, 2),
        ]
    found = rgc.Finding("memory", "note", "Δ is 状態")
    return [result, result.rgc, result.verdict, *result.verdict.checks, rates, found, *others]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
@pytest.mark.parametrize("show", [str, repr])
def test_results_print_in_any_encoding(results, encoding, show, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    texts = [show(result) for result in results]
    assert [
        text for text in texts if text.encode(encoding, "ignore").decode(encoding) != text
    ] == []
    assert "Delta" in str(results[1])


def test_symbols_stay_where_they_can_be_printed(results, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "utf-8"))
    assert "Δ" in str(results[1])
