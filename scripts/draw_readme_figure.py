"""Draw docs/alanine.png from the sample that ships in the package."""

from pathlib import Path

from matplotlib.figure import Figure

from rgc_deeptime import Pipeline, datasets, plots

sample = datasets.alanine_sample()
result = Pipeline("30 ps").fit_fetch(sample.trajectories, top=sample.top)
figure = Figure(figsize=(9.5, 3.9), layout="constrained")
left, right = figure.subplots(1, 2)
plots.plot_free_energy(result.rgc, result.dtrajs, result.ramachandran(), ramachandran=True, ax=left)
plots.plot_network(result.rgc, ax=right)
right.set_anchor("C")
figure.savefig(Path(__file__).parents[1] / "docs" / "alanine.png", dpi=100)
