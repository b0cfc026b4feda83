"""A job's variables: the values that each may take, and the numbers that stand for them."""

import math
from bisect import bisect
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

LOG_DIGITS = 13  # derived: so that a round number comes back whole from its logarithm
WIDEST = 20  # cited: the characters of a number that CalculiX reads

# IEC 60063. Up to E24 the values are traditional, and beyond it they follow a rule.
_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
SERIES = {f"E{n}": [10 * int(each) for each in _E24.split()[:: 24 // n]] for n in (6, 12, 24)} | {
    f"E{n}": [round(100 * 10 ** (k / n)) for k in range(n)] for n in (48, 96)
}


def in_series(series: str, low: float, high: float) -> list[float]:
    """Return the values of an E series from `low` to `high`."""
    decades = range(math.floor(math.log10(low)) - 2, math.ceil(math.log10(high)) - 1)
    values = (float(f"{digits}e{power}") for power in decades for digits in SERIES[series])
    return [each for each in values if low <= each <= high]


def tidied(value: float) -> float:
    """Drop the last bits of a computed number, so that 0.1 + 0.2 is 0.3."""
    return float(f"{value:.15g}")


def as_text(value: Any) -> str:
    """Write a value for a program or a person: a number with all its digits, and no final `.0`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        value = int(value)
    return str(value)


def as_written(value: Any, spec: str = "") -> str:
    """Write a value for a placeholder: in its format, or else within `WIDEST` characters."""
    if spec:
        is_whole = isinstance(value, float) and value.is_integer()
        return format(int(value) if is_whole and spec.endswith("d") else value, spec)
    text, digits = as_text(value), 17
    while isinstance(value, float) and len(text) > WIDEST:
        digits -= 1
        text = as_text(float(f"{value:.{digits}g}"))
    return text


@dataclass
class Variable:
    """One input of a job. The algorithm sees it as a number: the value itself, its logarithm, a
    count of steps, or a place in a list.
    """

    name: str
    bounds: list[float] | None = None
    integer: bool = False
    log: bool = False
    values: list[float] | None = None  # in rising order
    choices: list[Any] | None = None
    step: float | None = None  # counted from the lower bound
    unit: str = ""
    properties: dict[str, dict[str, Any]] = field(default_factory=dict)  # by choice, then by name
    tolerance: float | None = None
    relative: bool = False  # whether the tolerance is a share of the value
    # The formats in which a program gets it. A value keeps only the digits that they all show.
    formats: list[str] = field(default_factory=list)

    @property
    def listed(self) -> list[Any]:
        return self.values or self.choices or []

    @property
    def is_whole(self) -> bool:
        """Whether the algorithm sees a whole number."""
        return self.bounds is None or (bool(self.integer or self.step) and not self.log)

    @property
    def ends(self) -> tuple[float, float]:
        """The bounds in the algorithm's numbers."""
        if self.bounds is None:
            return 0, len(self.listed) - 1
        return self.number(self.bounds[0]), self.number(self.bounds[1])

    @property
    def _steps_below(self) -> int:
        """The count at the lower bound. Counting from zero keeps a power law one for the models."""
        return round(self.bounds[0] / self.step) if self.bounds and self.step else 0

    def value(self, number: float) -> Any:
        """Return the value that a program gets for one of the algorithm's numbers."""
        if self.bounds is None:
            return self.listed[round(number)]
        low, high = self.bounds
        if self.log:
            number = min(max(float(f"{10**number:.{LOG_DIGITS}g}"), low), high)
        if self.step:
            steps = round((number - low) / self.step if self.log else number - self._steps_below)
            number = float(Decimal(repr(low)) + steps * Decimal(repr(self.step)))
        elif not self.integer:
            number = self._writable(float(number), low, high)
        return round(number) if self.integer else number + 0.0

    def amounts(self, numbers: np.ndarray) -> np.ndarray:
        """Do what `value` does for many numbers at once, but without rounding."""
        if self.bounds is None:
            return np.interp(numbers, range(len(self.listed)), self.listed)
        if self.log:
            return 10**numbers
        return self.bounds[0] + (numbers - self._steps_below) * self.step if self.step else numbers

    def number(self, value: Any) -> float:
        """Return the algorithm's number for a value."""
        if self.choices:
            return [repr(each) for each in self.choices].index(repr(value))
        if self.values:
            return self.values.index(value) if value in self.values else self._between(value)
        if self.bounds and self.step and not self.log:
            return round((value - self.bounds[0]) / self.step, 3) + self._steps_below
        return math.log10(value) if self.log else float(value)

    def _between(self, value: float) -> float:
        """Return the place of a number that is not in the list, by its two nearest entries."""
        if len(values := self.listed) < 2:
            return math.copysign(1, value - values[0])
        below = min(max(bisect(values, value) - 1, 0), len(values) - 2)
        return below + (value - values[below]) / (values[below + 1] - values[below])

    def allows(self, value: Any) -> bool:
        """Tell whether a value is in the list, or within the bounds and on a step."""
        if self.bounds is None:
            return value in self.listed
        if not self.bounds[0] <= value <= self.bounds[1] or (self.integer and value % 1):
            return False
        return not self.step or abs(self.value(self.number(value)) - value) < 1e-6 * self.step

    def extremes(self, value: float) -> list[float]:
        """Return the two ends of the tolerance about a value."""
        shift = (self.tolerance or 0) * (abs(value) if self.relative else 1)
        return [tidied(value - shift), tidied(value + shift)]

    def rounded(self, value: float) -> float:
        """Return the number that a program reads when it is given this value."""
        for spec in self.formats * 2:  # twice, since one format may round what another has left
            value = float(as_written(value, spec))
        return value

    def _writable(self, value: float, low: float, high: float) -> float:
        """Round a value to its formats, and inwards where it would otherwise pass a bound."""
        written = self.rounded(value)
        shift = value - written
        while not low <= written <= high and 0 < abs(shift) <= high - low:
            written, shift = self.rounded(value + shift), 2 * shift
        return written
