"""The error budget of an iteration (proofs/net.md)."""

from collections import deque
from collections.abc import Sequence
from fractions import Fraction

from domainifs.arithmetic.rounding import round_up


class Ledger:
    """Bounds the distance to the fixed point, when n exact steps multiply distances by at most `factors[n]`.

    For a contraction of rate a this is e′ = ε + a·e, which tends to ε/(1 − a).

    >>> ledger = Ledger((1, Fraction(1, 2)), start=Fraction(1))
    >>> for _ in range(3):
    ...     ledger.record(Fraction(1, 100))
    >>> ledger.error
    Fraction(57, 400)
    """

    def __init__(self, factors: Sequence[Fraction | int], start: Fraction) -> None:
        self.factors = factors
        self._errors = deque([start], maxlen=len(factors) - 1)  # the latest first
        self._slips: deque[Fraction] = deque(maxlen=max(len(factors) - 2, 0))

    @property
    def error(self) -> Fraction:
        return self._errors[0]

    def before_rounding(self) -> Fraction:
        """The error after one more exact step."""
        steps = len(self._errors)
        earlier = sum(
            (factor * slip for factor, slip in zip(self.factors[1:steps], self._slips, strict=False)),
            Fraction(0),
        )
        return earlier + self.factors[steps] * self._errors[-1]

    def record(self, slip: Fraction) -> None:
        """Account for a step that was within `slip` of the exact one."""
        self._errors.appendleft(round_up(self.before_rounding() + slip))
        self._slips.appendleft(slip)
