"""Many copies of one well, whose slow eigenvalue is repeated, beside as many wells that differ."""

import numpy as np

from benchmarks import models
from benchmarks.harness import seconds, table, timed, times_as_long
from rgc_deeptime import RGC

SIZE = 400


def measure(n_wells, alike, every_state):
    """The time with M given, and with the default choice of M."""
    matrix = models.tied_wells(n_wells, alike, every_state, SIZE)
    given, model = timed(lambda: RGC(n_wells).fit_fetch(matrix))
    assert np.all(np.ptp(model.assignments.reshape(n_wells, SIZE), axis=1) == 0)
    if alike and every_state:
        np.testing.assert_allclose(model.timescales(), -1 / np.log1p(-1e-10 * n_wells), rtol=1e-8)
    chosen, model = timed(lambda: RGC().fit_fetch(matrix))
    assert any("raise max_macrostates" in text for text in model.diagnostics.warnings)
    return given, chosen


def run():
    rows = []
    for n_wells in (60, 100):
        for every_state in (True, False):
            alike, differing = (measure(n_wells, kind, every_state) for kind in (True, False))
            cells = [
                f"{seconds(copies)} / {seconds(other)} ({times_as_long(copies / other)})"
                for copies, other in zip(alike, differing, strict=True)
            ]
            rows.append([n_wells, "every state" if every_state else "one state", *cells])
    return table(["Wells", "Tied through", "M given: copies / all differ", "M chosen"], rows)
