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
    "earlier",  # a warning in a file of format 1 or 2, which had no codes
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
)

_UNSOUND: tuple[str, ...] = ()

CODES = {
    **dict.fromkeys((*_QUIET_NOTES, *WARNED_NOTES), "note"),
    **dict.fromkeys(_DOUBTFUL, "doubtful"),
    **dict.fromkeys(_UNSOUND, "unsound"),
}
