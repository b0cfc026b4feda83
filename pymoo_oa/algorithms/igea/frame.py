"""The unit cube that searchers work in, and the values of the variables that it stands for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pymoo_oa.core.space import Space

N_PROBES = 1000  # derived: random points sent through a repair; they hit each level about ten times
MOST_LEVELS = 100  # derived from that: a repair that gives more values has no list of stock sizes
FINEST_STEP = 1e-7  # tuned: rounding to a smaller share of the range does not matter


@dataclass(frozen=True)
class Frame:
    """Maps places in a unit cube, with an axis for each of `variables`, to their values.

    A variable runs from `lower` to `upper`, evenly or by its logarithm. One that has `levels` runs
    through that list instead. The levels of a choice are shuffled for each turn, so that the order
    of its options means nothing.
    """

    variables: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    step: np.ndarray  # between allowed values, or 0
    is_log: np.ndarray
    is_choice: np.ndarray
    levels: dict[int, np.ndarray]  # the allowed values of a choice or a stock size, by variable

    @classmethod
    def of(cls, space: Space) -> "Frame":
        """Return the frame that covers a space's whole box, without its fixed variables."""
        levels = {k: np.arange(len(options), dtype=float) for k, options in space.options.items()}
        is_choice = space.unordered & (space.span > 1)  # two options have no order to mislead
        box = space.lower, space.upper, 1.0 * space.whole, np.zeros(space.n_var, dtype=bool)
        return cls(np.arange(space.n_var), *box, is_choice, levels).only(space.span > 0)

    def __len__(self) -> int:
        return len(self.variables)

    @cached_property
    def grid(self) -> np.ndarray:
        """The distance in the unit cube between each variable's allowed values, or 0 if real."""
        return self.step / (self.upper - self.lower)

    @cached_property
    def is_option(self) -> np.ndarray:
        """Whether each variable picks among alternatives: a choice, or a switch of two values.

        Where whole numbers outnumber the reals, one with two values is just another of them.
        """
        is_two = self.grid == 1
        n_whole = np.count_nonzero(self.grid[~self.is_choice & ~is_two])
        return self.is_choice | (is_two & (np.count_nonzero(self.grid == 0) > n_whole))

    @cached_property
    def size(self) -> float:
        """The number of allowed points, which is infinite if any variable is real."""
        return math.prod((np.rint(1 / self.grid) + 1).tolist()) if self.step.all() else math.inf

    def only(self, places: np.ndarray) -> "Frame":
        arrays = self.variables, self.lower, self.upper, self.step, self.is_log, self.is_choice
        variables, lower, upper, step, is_log, is_choice = (each[places] for each in arrays)
        levels = {k: self.levels[k] for k in variables.tolist() if k in self.levels}
        return Frame(variables, lower, upper, step, is_log, is_choice, levels)

    def shuffled(self, rng: np.random.Generator) -> "Frame":
        choices = self.variables[self.is_choice].tolist()
        shuffled = {k: rng.permutation(self.levels[k]) for k in choices}
        return replace(self, levels=self.levels | shuffled) if choices else self

    def snap(self, U: np.ndarray) -> np.ndarray:
        """Return the nearest places that lie in the cube and have allowed values."""
        U = np.minimum(np.maximum(U, 0), 1)
        if not self._has_steps:
            return U
        return np.where(self.step > 0, np.rint(U / self._safe_grid) * self._safe_grid, U)

    def unit(self, X: np.ndarray) -> np.ndarray:
        """Return the places in the unit cube of the problem's points. They may lie outside it."""
        values = X.take(self.variables, axis=-1)
        for place, levels in self._levels_by_place:
            values[..., place] = np.abs(values[..., place, None] - levels).argmin(axis=-1)
        start, width = self._ends
        return (self._warped(values) - start) / width

    def values(self, U: np.ndarray) -> np.ndarray:
        start, width = self._ends
        values = start + U * width
        if self.has_logs:
            logs, sign = values[..., self.is_log], np.sign(self.lower[self.is_log])
            values[..., self.is_log] = sign * np.exp(logs)
        if self._has_steps:
            steps = np.rint(np.minimum(np.maximum(U, 0), 1) / self._safe_grid)
            values = np.where(self.step > 0, self.lower + steps * self.step, values)
        for place, levels in self._levels_by_place:
            values[..., place] = levels[values[..., place].astype(int)]
        return values

    def with_steps_of(self, repair: Callable[[np.ndarray], np.ndarray], X: np.ndarray) -> "Frame":
        """Return this frame with the steps or stock sizes that a repair rounds variables to.

        It learns them by repairing the random points `X`.
        """
        repaired = repair(X)
        is_steady = (repair(repaired) == repaired).all(axis=0) & (repaired != X).any(axis=0)
        lower, upper, step, levels = self.lower.copy(), self.upper.copy(), self.step.copy(), {}
        for place in np.flatnonzero(is_steady[self.variables] & ~self.is_choice):
            variable = int(self.variables[place])
            seen, counts = np.unique(repaired[:, variable], return_counts=True)
            if 1 < len(seen) <= MOST_LEVELS and (counts == 1).sum() <= 2:  # the ends may be rare
                levels[variable] = seen
                lower[place], upper[place], step[place] = 0, len(seen) - 1, 1
            elif len(seen) > MOST_LEVELS and (size := _common_step(seen)) > step[place]:
                lower[place] = math.ceil(lower[place] / size - 1e-9) * size
                upper[place], step[place] = math.floor(upper[place] / size + 1e-9) * size, size
        return replace(self, lower=lower, upper=upper, step=step, levels=self.levels | levels)

    def _warped(self, values: np.ndarray) -> np.ndarray:
        if not self.has_logs:
            return values
        return np.where(self.is_log, np.log(np.maximum(np.abs(values), 1e-320)), values)

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        start = self._warped(self.lower)
        return start, self._warped(self.upper) - start

    @cached_property
    def _levels_by_place(self) -> list[tuple[int, np.ndarray]]:
        return [(int(self.variables.searchsorted(k)), each) for k, each in self.levels.items()]

    @cached_property
    def _safe_grid(self) -> np.ndarray:
        return np.where(self.step > 0, self.grid, 1)

    @cached_property
    def _has_steps(self) -> bool:
        return bool(self.step.any())

    @cached_property
    def has_logs(self) -> bool:
        return bool(self.is_log.any())


def _common_step(values: np.ndarray) -> float:
    """Return the largest round number of which all the sorted `values` are multiples, or 0."""
    inner, span = values[1:-1], values[-1] - values[0]  # a bound may cut the ends
    decade = 10.0 ** math.floor(math.log10(span))
    while decade > FINEST_STEP * max(span, np.abs(values).max()):
        for size in (5 * decade, 2.5 * decade, 2 * decade, 1.25 * decade, decade):
            if np.abs(inner / size - np.rint(inner / size)).max() < 1e-6:
                return size
        decade /= 10
    return 1.0 if (inner == np.rint(inner)).all() else 0.0
