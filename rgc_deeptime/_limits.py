"""Sizes past which the package refuses at once, before it takes the memory or the time."""

MAX_MACROSTATES = 200
"""Fitting the reduced matrix takes at least O(M^3) a step."""

MAX_DENSE_STATES = 20_000
"""A dense matrix of this many states takes 3.2 GB. Sparse input has no such limit."""

MAX_SPARSE_STATES = 100_000_000
"""What the header of a sparse matrix file may claim."""

MAX_RATE_FIT_STATES = 1_000
"""Each step of a rate-matrix fit is a full eigendecomposition."""

MAX_SAMPLES = 100_000
"""Each is estimated and reduced, and its reduced model is kept."""

MAX_UNPACKED_BYTES = 16 * 2**30
"""What any one file may unpack to."""

MAX_TEXT_BYTES = 2 * 2**30
"""A text file, once unpacked. Parsing takes several times the file's size in memory."""

MAX_FEATURES = 10_000
"""TICA diagonalizes dense covariance matrices, which take 0.8 GB each for this many features."""
