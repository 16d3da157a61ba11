"""What the pipeline's automatic choices cost, up to the verdict."""

import tempfile
from pathlib import Path

from benchmarks.features import write_run
from benchmarks.harness import seconds, table, timed
from rgc_deeptime import Pipeline, datasets

SETTINGS = {
    "No correction, kinetic map": {"memory_correction": False, "tica_scaling": "kinetic_map"},
    "Default": {},
    '`features="auto"`': {"features": "auto"},
}


def best_times(trajectories, top):
    """Whole rounds in turn, so that a slow minute of the machine hits all alike."""

    def seconds_of(settings):
        pipeline = Pipeline(progress=False, **settings)
        return timed(lambda: pipeline.fit_fetch(trajectories, top).verdict)[0]

    rounds = [list(map(seconds_of, SETTINGS.values())) for _ in range(3)]
    return list(map(min, zip(*rounds, strict=True)))


def run():
    alanine, rows = datasets.alanine(), []
    with tempfile.TemporaryDirectory() as folder:
        for name, files in (
            ("Alanine dipeptide", (alanine.trajectories, alanine.top)),
            ("Adenylate kinase", write_run(Path(folder))),
        ):
            plain, default, chosen = best_times(*files)
            rows.append(
                [
                    name,
                    seconds(plain),
                    f"{seconds(default)} ({default / plain:.2f}× the first)",
                    f"{seconds(chosen)} ({chosen / default:.2f}× the default)",
                ]
            )
    return table(["System", *SETTINGS], rows)
