"""Tell whether an uncertified iteration settles or cycles. This is an observation, not a proof."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from domainifs.grid.store import Store

LONGEST_PERIOD = 12

_PROBES = 8
_CLOSER = 50  # a cycle returns this many times closer than it is one step later
_STILL = 1e-9


class CycleWatch:
    """Keeps a few random linear measurements of each recent iterate."""

    def __init__(self) -> None:
        self._recent: deque[np.ndarray] = deque(maxlen=LONGEST_PERIOD + 1)

    def record(self, stores: Sequence[Store]) -> None:
        frequencies = np.random.default_rng(0).uniform(0, 2 * np.pi, (_PROBES, len(stores[0].grid.cells)))
        sums, total = np.zeros(_PROBES), 0.0
        for state, store in enumerate(stores):
            for nodes, values in store.chunks():
                sums += np.cos(frequencies @ nodes + state + 1) @ values
                total += values.sum(dtype=float)
        self._recent.appendleft(sums / (total or 1))

    def period(self) -> int | None:
        """1 if the iterates have stopped changing; None if they neither stop nor repeat."""
        gaps = [np.abs(earlier - self._recent[0]).max() for earlier in list(self._recent)[1:]]
        return next((k + 1 for k, gap in enumerate(gaps) if gap <= max(_STILL, gaps[0] / _CLOSER)), None)

    def note(self) -> str:
        period = self.period()
        if period is None:
            return "The iterates have not settled."
        return (
            "The iterates have settled."
            if period == 1
            else f"The iterates cycle with period {period}: this is not a fixed point."
        )
