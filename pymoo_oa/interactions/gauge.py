"""The check of whether a faint link is only rounding error."""

from enum import Enum, auto

import numpy as np

from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.probes import rounding
from pymoo_oa.interactions.probes.contrasts import ErrorModel

PLACES = 4  # at which to measure a rounding that has posed as a link, for the least of them
USUAL = 1e-12  # of a value: rounding that an `ErrorModel` allows for by itself
FAMILIAR = 10  # roughness within this factor of a known rounding is more of the same


class Reading(Enum):
    """How far a measurement of rounding can be trusted to tell links from error."""

    SURE = auto()  # a contrast above the error is a link, and one below it is rounding
    RUGGED = auto()  # one above it is a link, but one below it may be a link too
    NONE = auto()  # nothing could be measured


class RoundingGauge:
    """Measures the rounding error in some of a problem's outputs, and remembers what it found."""

    def __init__(self, evaluator: BudgetedEvaluator, outputs: np.ndarray) -> None:
        self.evaluator, self.outputs = evaluator, outputs
        self._errors: list[np.ndarray] = []
        self.largest = np.zeros(len(outputs))  # of the roundings that have posed as links

    @property
    def least(self) -> np.ndarray | float:
        """The least error measured so far, which is safe to assume everywhere.

        Where the error is larger, the faint links that it causes are checked on the spot.
        """
        return np.min(self._errors, axis=0) if self._errors else 0.0

    def look_for_less(self, x: np.ndarray) -> None:
        """Measure the rounding at one more point, since it may be smaller there."""
        if len(self._errors) < PLACES and np.any(self.least):
            self._remember(self._line(x, self.evaluator.subject.smooth, np.inf, 0.0))

    def check(
        self, errors: ErrorModel, corners: np.ndarray, x: np.ndarray, variables: np.ndarray
    ) -> Reading:
        """Measure the rounding near a point, and allow for it if it explains any suspect link.

        `corners` holds the tests of the suspect links, of which the faintest is between
        `variables`. The measured error is written to `errors`.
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
        """Measure the rounding along a short line on which only some variables move."""
        evaluator, space = self.evaluator, self.evaluator.space
        lower, upper = np.where(moving, [space.lower, space.upper], x)
        spread = evaluator.seen.spread[self.outputs]
        line = rounding.RoundingProbe(x, lower, upper, spread, evaluator.rng, faintest, known)
        evaluator.run(line, self.outputs)
        return line

    def _remember(self, line: rounding.RoundingProbe) -> None:
        if line.level.any():
            self._errors.append(np.where(line.error > USUAL * line.level, line.error, 0))
