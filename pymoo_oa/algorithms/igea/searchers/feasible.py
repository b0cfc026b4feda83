"""A descent for many variables under constraints, which moves from one feasible point to the next.

There a set of slopes costs far more than a step. So it measures few of them, takes long steps, and
spends single evaluations on walking back inside the constraints.
"""

from dataclasses import replace

import numpy as np

from pymoo_oa.core.points import Points
from pymoo_oa.numerics.separable import SeparableModel

from .base import Batch, Sample, Searcher, Stop, Task

# How far each variable may move in a step, as a share of its span.
SPAN_OF_SIZE = 3  # tuned: the span is the range, or at most so many times a positive value
FIRST_REACH, LEAST_REACH, MOST_REACH = 0.2, 1e-4, 0.5  # tuned
ONWARDS, BACKWARDS = 1.3, 0.6  # tuned, after Svanberg's 1.2 and 0.7: as it goes on or turns back
AFTER_FAILURE, MOST_FAILURES = 0.4, 6  # tuned: the same after a failed step; and those in a row

# Measuring slopes.
WIDEST, NARROWEST = 0.03, 1e-4  # tuned: differences, as shares of the span
WIDTH_SHARE = 0.1  # tuned: a difference, as a share of the way since the last one
PRINTED_DIGITS = 7  # tuned: outputs with no more digits keep the widest differences
NEAR = 0.1  # tuned: a constraint within this share of its largest change needs new slopes
FRESH_SHARE = 0.25  # tuned: slopes serve again if a step made this share of all their gain
LEAST_GAIN = 1e-5  # tuned: it ends when new slopes add less than this share to its gain
FADING = 0.5  # tuned: on the curvatures, since one that is too high stops its variable for good
LAST_STEPS = 10  # tuned: the evaluations that are kept for steps, however few slopes that leaves

# A step.
MOST_AIMS, MOST_WALKS = 3, 8  # tuned: evaluations that learn curvatures, and that walk back
GOOD_AIM = 0.1  # tuned: errors below this share of the gain need no further aim
OWN_MARGIN, COMMON_MARGIN = 0.1, 0.03  # tuned: shares of its own violation, and of the worst
LEAST_MARGIN = 1e-6  # tuned: a walk aims so far inside, as a share of the constraint's change


class FeasibleDescent(Searcher):
    """Steps to the minimum of separable models, and walks back from there until it is feasible.

    It finds which outputs depend on which variables, and from then on measures only the curved
    outputs that matter, along many variables at once. From an infeasible start it first lessens
    the violation.
    """

    doing = "descend"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.found = self._at = self._measured_at = task.best
        self._model = SeparableModel.flat(task.n_var, self._outputs(task.best.point)[0])
        self._shares, self._width = np.full(task.n_var, FIRST_REACH), WIDEST
        self._last_way, self._travelled = np.zeros((2, task.n_var))
        self._is_unknown = np.full(task.n_var, True)  # whether its slopes have yet to be measured
        self._was_broken = self._model.values > 0  # at any point since slopes were measured
        self._opposites = np.arange(len(self._model.values))  # an equality's other side, or itself
        sides = self._opposites[len(self._opposites) - 2 * task.n_equalities :]
        sides[:] = np.roll(sides, task.n_equalities)
        self._trusted = self._model.curvatures  # those that were learnt with new slopes
        self._best_step: Sample | None = None  # the latest step's best point, if it is a gain
        self._gains: list[float] = []  # of the objective, with each set of slopes
        self._n_failures, self._is_printed = 0, False

    def points(self, U: np.ndarray) -> np.ndarray:
        """Return points in which a variable that has not moved keeps its value to the last digit.

        Otherwise an output would seem to depend on variables that it does not use.
        """
        return replace(self.task, best=self._at).points(U)

    @property
    def _spans(self) -> np.ndarray:
        """The scale of each variable. That of a positive one, such as a size, falls with it."""
        frame = self.task.frame
        sizes = self._at.u + frame.lower / (frame.upper - frame.lower)
        return np.where(frame.lower > 0, np.minimum(SPAN_OF_SIZE * sizes, 1), 1)

    @property
    def _reach(self) -> np.ndarray:
        return np.maximum(self._shares * self._spans, self.task.grid)

    def _outputs(self, told: Points) -> np.ndarray:
        return self.task.as_inequalities(told.outputs)

    def _start(self) -> Batch | Stop:
        return self._measure() if np.isfinite(self._model.values).all() else Stop.FAILED

    def _measure(self) -> Batch | Stop:
        """Move each group of variables a little, those first that have changed the most."""
        model, u = self._model, self._at.u
        is_near = model.values > -NEAR * model.changes(self._reach)
        is_wanted = model.is_curved & (is_near | self._was_broken | (model.multipliers > 0))
        order = np.argsort(-np.abs(self._travelled * model.slopes[:, 0]), kind="stable")
        groups = [[each] for each in np.flatnonzero(self._is_unknown).tolist()]
        groups += model.groups(order[~self._is_unknown[order]], is_wanted)
        groups = groups[: max(self.task.allowance - self.spent - LAST_STEPS, 0)]
        model.curvatures = FADING * self._trusted
        self._measured_at, self._was_broken[:] = self._at, False
        if not groups:
            return self._aim()
        # Where a move failed, the other way may work.
        widths = np.maximum(self._width * self._spans, self.task.grid)
        widths *= np.where(self._is_unknown & ~self._is_unknown.all(), -1, 1)
        widths *= np.where(np.abs(u + widths - 0.5) <= 0.5, 1, -1)
        U = np.tile(u, (len(groups), 1))
        for row, group in zip(U, groups, strict=True):
            row[group] += widths[group]
        return Batch(self.task.frame.snap(U), self._take_slopes)

    def _take_slopes(self, told: Points) -> Batch | Stop:
        outputs = self._outputs(told)
        worked = np.isfinite(outputs).all(axis=1)
        moves = self.task.frame.unit(told.X) - self.task.frame.unit(self._at.point.X)
        for move, values in zip(moves[worked], outputs[worked], strict=True):
            self._model.learn_slopes(move, values, self._travelled)
        is_measured = moves[worked].any(axis=0)
        self._is_unknown[is_measured], self._travelled[is_measured] = False, 0
        self._is_printed = _has_printed_output(told.outputs[worked])
        return self._aim() if self._model.slopes.any() else Stop.FAILED

    def _aim(self, n_aims: int = 0, shifts: np.ndarray | float = 0.0) -> Batch:
        """Try the models' minimum. `shifts` are errors that no convex model can take up."""
        u, prices = self._at.u, self._model.multipliers
        # Convex models of both sides of an equality leave no room, so only the binding one counts.
        is_slack = prices < prices[self._opposites]
        step = self._model.minimum(*self._bounds(u), np.where(is_slack, -np.inf, shifts))
        self._n_aims, self._shifts = n_aims + 1, shifts
        return Batch(self.task.frame.snap(u + step)[None], self._take_aim)

    def _take_aim(self, told: Points) -> Batch | Stop:
        model, values = self._model, self._note(told)
        if not np.isfinite(values).all():
            return self._move()
        step = self.task.sample(told).u - self._at.u
        errors = np.abs(values - model.predict(step) - self._shifts)
        model.learn_curvatures(step, values, self._reach)
        is_off = errors @ model.multipliers > GOOD_AIM * abs(values[0] - model.values[0])
        is_off |= (values > GOOD_AIM * model.changes(self._reach))[1:].any()
        if is_off and self._n_aims < MOST_AIMS:
            return self._aim(self._n_aims, values - model.predict(step))
        self._walker, self._walker_at = model, self._at.u
        self._violations: list[float] = []  # along the walk
        return self._walk_back(told)

    def _walk_back(self, told: Points) -> Batch | Stop:
        """Take the shortest step to just inside the constraints, with wider margins each time."""
        u, values = self.task.sample(told).u, self._note(told)
        self._violations.append(violation := told.violation[0])
        n_walks, step = len(self._violations), u - self._walker_at
        is_nearer = n_walks < 3 or violation < self._violations[-3]
        if not (violation > 0 and is_nearer and np.isfinite(values).all()) or n_walks > MOST_WALKS:
            return self._move()
        errors = np.abs(values - self._walker.predict(step)) * (n_walks > 1)
        if n_walks > 1:
            self._walker.learn_slopes(step, values, travelled=np.zeros_like(step))
        self._walker, self._walker_at = self._walker.moved(step, values), u
        changes = self._walker.changes(self._reach)
        worst = np.max(values[1:] / changes[1:], where=changes[1:] > 0, initial=0)
        margins = OWN_MARGIN * np.maximum(values, errors)
        margins += (LEAST_MARGIN + COMMON_MARGIN * n_walks * worst) * changes
        is_side = self._opposites != np.arange(len(values))  # an equality's band is narrow
        margins[is_side] = np.minimum(margins, -(values + values[self._opposites]) / 4)[is_side]
        step = self._walker.way_back(*self._bounds(u), margins)
        if self.task.grid.all() and step.any():  # it must not be rounded away
            step /= min(np.abs(step / self.task.grid).max(), 1)
        return Batch(self.task.frame.snap(u + step)[None], self._walk_back)

    def _note(self, told: Points) -> np.ndarray:
        """Keep a step's point if it is the best, note what it breaks, and return its outputs."""
        values = self._outputs(told)[0]
        self._was_broken |= values > 0
        if np.isfinite(values).all() and told.key() < (self._best_step or self._at).point.key():
            self._best_step = self.task.sample(told)
        return values

    def _bounds(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(-u, -self._reach), np.minimum(1 - u, self._reach)

    def _move(self) -> Batch | Stop:
        """Go to the best point so far, and decide whether the next step needs new slopes."""
        start, end = self._at, self._best_step or self._at
        self._best_step, has_new_slopes = None, start is self._measured_at
        if end is start and has_new_slopes:
            self._n_failures, self._shares = self._n_failures + 1, AFTER_FAILURE * self._shares
            return self._aim() if self._n_failures < MOST_FAILURES else Stop.CONVERGED
        if has_new_slopes:
            self._trusted = self._model.curvatures
        self._shares /= AFTER_FAILURE ** (self._n_failures / 2)  # some failures are by chance
        step = end.u - start.u
        self._model = self._model.moved(step, self._outputs(end.point)[0])
        self._at, self._travelled, self._n_failures = end, self._travelled + step, 0
        if _gain(start, end) > FRESH_SHARE * _gain(self._measured_at, end):
            return self._aim()
        self._gains.append(self._measured_at.feasible_value - end.feasible_value)
        if self._gains[-1] < LEAST_GAIN * sum(filter(np.isfinite, self._gains)):
            return Stop.CONVERGED
        self._adapt(end.u - self._measured_at.u)
        return self._measure()

    def _adapt(self, way: np.ndarray) -> None:
        """Fit the reaches and the differences to the way made with the last set of slopes."""
        factors = np.where(np.abs(way) > self._reach / 2, ONWARDS, 1)
        factors = np.where(way * self._last_way < 0, BACKWARDS, factors)
        self._shares, self._last_way = np.clip(factors * self._shares, LEAST_REACH, MOST_REACH), way
        width = np.clip(WIDTH_SHARE * np.sqrt(np.mean(way**2)), NARROWEST, WIDEST)
        self._width = WIDEST if self._is_printed else width


def _gain(start: Sample, end: Sample) -> float:
    """Return the fall of the violation, or from a feasible start that of the objective."""
    if start.point.violation[0] > 0:
        return float(start.point.violation[0] - end.point.violation[0])
    return start.feasible_value - end.feasible_value


def _has_printed_output(outputs: np.ndarray) -> bool:
    """Tell whether some output that varies has so few digits that it was probably printed."""
    columns = [each for each in map(np.unique, outputs.T) if len(each) > 2]
    return any(all(float(f"{y:.{PRINTED_DIGITS}g}") == y for y in each) for each in columns)
