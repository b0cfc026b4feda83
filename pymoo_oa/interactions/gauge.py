"""Whether a faint link is rounding: what to measure, and what earlier measurements showed."""

from enum import Enum, auto

import numpy as np

from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.probes import rounding
from pymoo_oa.interactions.probes.contrasts import ErrorModel

PLACES = 4  # at which to measure a rounding that has posed as a link, for the least of them
USUAL = 1e-12  # of a value: rounding that an `ErrorModel` allows for by itself
FAMILIAR = 10  # roughness within this factor of a known rounding is more of the same


class Reading(Enum):
    """What a measurement says about contrasts that are above the error, and about the others."""

    SURE = auto()  # links, and rounding
    RUGGED = auto()  # links, and unknown
    NONE = auto()  # unknown, both


class RoundingGauge:
    """Measures the rounding in some of a problem's `outputs`."""

    def __init__(self, evaluator: BudgetedEvaluator, outputs: np.ndarray) -> None:
        self.evaluator, self.outputs = evaluator, outputs
        self._errors: list[np.ndarray] = []
        self.largest = np.zeros(len(outputs))  # of the roundings that have posed as links

    @property
    def least(self) -> np.ndarray | float:
        """The error to assume. It hides nothing, since a faint link is checked where it is."""
        return np.min(self._errors, axis=0) if self._errors else 0.0

    def look_for_less(self, x: np.ndarray) -> None:
        """Rounding differs from place to place."""
        if len(self._errors) < PLACES and np.any(self.least):
            self._remember(self._line(x, self.evaluator.subject.smooth, np.inf, 0.0))

    def check(
        self, errors: ErrorModel, corners: np.ndarray, x: np.ndarray, variables: np.ndarray
    ) -> Reading:
        """Raise `errors` to the rounding near `x`, if that explains any of the links in `corners`.

        The faintest of them is between `variables`.
        """
        smooth = self.evaluator.subject.smooth
        if not smooth.any():
            values = np.concatenate(corners[:50]).T
            errors.error = np.array([rounding.printed_error(column) for column in values])
            return Reading.SURE
        if self.evaluator.left < rounding.POINTS:
            return Reading.NONE
        sizes = errors.sizes(corners)
        faintest = sizes.min(axis=0, initial=np.inf, where=sizes > 0)
        known = FAMILIAR * np.maximum(self.largest, errors.threshold(errors.largest))
        line = self._line(x, smooth, faintest, known)
        own = smooth & np.isin(np.arange(len(smooth)), variables)
        if line.rugged and (line.error >= faintest).any() and own.any():
            # A ripple magnifies the rounding of its own variables, which is nothing to the others.
            line = self._line(x, own, faintest, known)
        if line.cut_short:
            return Reading.NONE

        before = errors.error, errors.level
        errors.error, errors.level = np.maximum(line.error, errors.error), line.level
        if np.array_equal(errors.sizes(corners), sizes, equal_nan=True):
            errors.error, errors.level = before  # such steps may be the function's own
        elif line.magnified:
            return Reading.RUGGED
        else:
            self.largest = np.maximum(self.largest, line.error)
            self._remember(line)
        return Reading.SURE

    def _line(
        self,
        x: np.ndarray,
        moving: np.ndarray,
        faintest: np.ndarray | float,
        known: np.ndarray | float,
    ) -> rounding.RoundingProbe:
        evaluator, space = self.evaluator, self.evaluator.space
        lower, upper = np.where(moving, [space.lower, space.upper], x)
        spread = evaluator.seen.spread[self.outputs]
        line = rounding.RoundingProbe(x, lower, upper, spread, evaluator.rng, faintest, known)
        evaluator.run(line, self.outputs)
        return line

    def _remember(self, line: rounding.RoundingProbe) -> None:
        if line.level.any():
            self._errors.append(np.where(line.error > USUAL * line.level, line.error, 0))
