"""The frames that a pipeline uses, and lags in terms of them."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from ..markov.intake import Time, parse_time, to_frames
from ..validation import is_auto


@dataclass(frozen=True)
class Sampling:
    """The time between the frames in the files, and how many of them are in use."""

    timestep: Time
    stride: int
    lengths: list[int]

    def model_lag(self, lag: object) -> int | None:
        return None if is_auto(lag) else self.lag_in_frames(lag, "lag")

    def tica_lag(self, lag: object) -> int:
        """TICA comes before the choice of a lag. A short one then passes over the fastest noise."""
        if is_auto(lag):
            return self.lag_in_frames(
                self.stride * int(np.clip(max(self.lengths) // 500, 1, 10)), "TICA lag"
            )
        return self.lag_in_frames(lag, "TICA lag")

    def lag_in_frames(self, lag: object, name: str) -> int:
        """A lag in strided frames, which at least one trajectory is long enough for."""
        frames = to_frames(lag, self.timestep, name, self.stride)
        if frames >= max(self.lengths):
            given = parse_time(lag, name)
            raise InputError(
                f"The {name} of {given}{f' ({frames * self.stride} frames)' * given.physical} is "
                f"too long: the longest trajectory has {max(self.lengths)} frames"
                f"{f' at stride {self.stride}' * (self.stride > 1)}. Shorten it. If the files "
                "are parts of one run, join them with join_parts=True (--join-parts)."
            )
        return frames
