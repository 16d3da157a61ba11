"""Doubts travel as text, so that those found on a worker are raised in the user's process."""

from ..._errors import warn


class Doubts(list[str]):
    """Collects doubts, and warns of each one once, as soon as it is asked to."""

    _n_announced = 0

    def announce(self) -> tuple[str, ...]:
        distinct = tuple(dict.fromkeys(self))
        for doubt in distinct[self._n_announced :]:
            warn(doubt)
        self._n_announced = len(distinct)
        return distinct
