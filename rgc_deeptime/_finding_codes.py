"""The code of every finding, and its level. The guide has the same table.

One question decides a level: could the numbers be wrong because of it? If not, it is a note.
"""

_QUIET_NOTES = (
    "columns-used",  # the columns that are features, and those left out
    "system",  # what the molecules are, and how atoms were matched or left out
    "features",  # what the features and the microstates are, and how they were chosen
    "features-blind",  # the system has more than the chosen features can see
    "runs-joined",  # parts were joined, or repeated frames count once
    "frames-skipped",  # the user's skip
    "timestep-unconfirmed",  # the times may be mere frame numbers
    "execution",  # where the work ran, and files that a killed run left
    "counts",  # how count matrices were added up and are understood
    "stray-frames",  # brief stays outside the connected set were left out
    "short-runs",  # runs that are no longer than the lag hold no transition
    "reweighted",  # a population is far from its share of the frames
    "memory",  # what the memory correction did, or why it was not made
    "groups",  # the pooled model mixes groups that are compared
    "group-unvisited",  # a group never visits a macrostate
    "earlier-note",  # a note in a file of format 1 or 2, which had no codes
)

WARNED_NOTES = (
    "runs-cut",  # an input was cut at a seam or a gap
    "runs-not-joined",  # files that seem to be parts of one run are taken as separate
    "frames-dropped",  # a damaged end, a cut row, or frames thinned to a common step
    "file-repeated",
    "timestep-assumed",  # it comes from another file, or from stamps that mdtraj also invents
    "layout-guessed",  # a header or an orientation was guessed, to no harm
    "wild-values",  # isolated values were kept from steering TICA and k-means
    "settings-adjusted",  # fewer components, clusters or contacts than were asked for
    "work-dir",
    "hidden-states",  # the states are those of a hidden Markov model
    "lag-default",  # no lag was given, and the checks say whether one frame will do
    "rare-removed",  # by the user's min_visits
    "nearly-exact",  # the reduction misses a timescale or a period, by too little to matter
    "short-lived",  # the transition matrix cannot show all that the rates do
    "scan-incomplete",  # a lag or an M of a scan gives no model
)
"""Harmless to the numbers, but seldom what the user meant, so they are issued as warnings."""

_DOUBTFUL = (
    "timestep-mismatch",  # the files' own times contradict the time step in use
    "uneven-times",  # frames had to be taken as evenly spaced, though they may not be
    "labels-ambiguous",  # states may have been merged, split or put in the wrong order
    "atoms-ambiguous",  # atoms could only be matched by their order
    "biased-run",
    "angles",  # angles that are not marked, or are in mixed units
    "periodic-images",
    "feature-function",
    "features-lost",  # TICA ignores a feature, or has too few frames for so many
    "state-only-left",  # runs stay in states to which none returns
    "state-only-entered",  # runs stay in states which none leaves
    "runs-apart",  # runs stay in states that no transition links to the model
    "frames-unused",  # over a tenth of the frames are not in the model
    "hidden-crossings",  # unassigned frames hide the crossings, or those into one state
    "false-crossings",  # unassigned frames seem to separate runs, and the lag spans them
    "not-converged",
    "not-settled",  # the timescales still grow with the lag, and are lower bounds
    "predictions",  # the Chapman-Kolmogorov test fails, or cannot be run
    "below-lag",  # a kept timescale is shorter than the lag
    "weak-gap",
    "sets-mismatch",  # the sets do not follow the slow processes
    "inexact",  # the reduction misses a timescale or a population, or round-off hides them
    "cycle",  # a net flow that detailed balance forbids
    "few-crossings",
    "few-visits",
    "uncertain-population",  # the memory correction leaves a population poorly fixed
    "error-bars",  # too few samples, or samples that could not be reduced exactly
    "runs-disagree",
    "group-incomplete",  # a group's runs do not connect their macrostates well enough
    "earlier-warning",  # a warning in a file of format 1 or 2, whose gravity is not known
)

_UNSOUND = ("no-slow-process",)  # no timescale exceeds the lag

CODES = {
    **dict.fromkeys((*_QUIET_NOTES, *WARNED_NOTES), "note"),
    **dict.fromkeys(_DOUBTFUL, "doubtful"),
    **dict.fromkeys(_UNSOUND, "unsound"),
}
