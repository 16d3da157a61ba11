"""The frames that a pipeline uses, and lags in terms of them."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from ..markov.intake import Time, parse_time, to_frames
from ..validation import is_auto

# TICA's lag beside an automatic one, in frames in use. It passes over the fastest noise ...
_USUAL_TICA_LAG = 10
# ... but is shorter where the longest run would otherwise hold fewer lags than this.
_TICA_LAGS_IN_A_RUN = 500


@dataclass(frozen=True)
class Sampling:
    """The time between the frames in the files, and how many of them are in use."""

    timestep: Time
    stride: int
    lengths: list[int]

    def model_lag(self, lag: object) -> int | None:
        """In strided frames. None leaves it to be chosen."""
        return None if is_auto(lag) else self.lag_in_frames(lag, "lag")

    def tica_lag(self, lag: object) -> int:
        """TICA comes before the choice of a lag. So beside an automatic one, its own is short."""
        if is_auto(lag):
            frames = np.clip(max(self.lengths) // _TICA_LAGS_IN_A_RUN, 1, _USUAL_TICA_LAG)
            lag = self.stride * int(frames)
        return self.lag_in_frames(lag, "TICA lag")

    def lag_in_frames(self, lag: object, name: str) -> int:
        """A lag in strided frames, which at least one trajectory is long enough for."""
        frames = to_frames(lag, self.timestep, name, self.stride)
        if frames >= max(self.lengths):
            given = parse_time(lag, name)
            in_frames = f" ({frames * self.stride} frames)" if given.physical else ""
            at_stride = f" at stride {self.stride}" if self.stride > 1 else ""
            raise InputError(
                f"The {name} of {given}{in_frames} is too long: the longest trajectory has "
                f"{max(self.lengths)} frames{at_stride}. Shorten it. If the files are parts of "
                "one run, join them with join_parts=True (--join-parts)."
            )
        return frames
