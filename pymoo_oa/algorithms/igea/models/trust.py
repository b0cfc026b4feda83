"""A search that steps to where the models point, within a region where they have proved right."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.surrogate import Experience

from .chart import Chart
from .evidence import Evidence, outputs_of
from .exploration import Coverage, star
from .local import USUAL_CAUTION, LocalModel
from .merit import Merit
from .region import Region
from .stepping import Moves
from .whole_numbers import whole_candidates

# The start.
FORMULA_RADIUS, FORMULA_ARM = 0.67, 0.08  # tuned: with a formula, as shares of the usual ones
MOST_RETREATS = 4  # tuned: halvings of the way from a start that is barred to a point that is not

# The scale of the variables.
CHART_EVERY, LEAST_CHART_LEAD = 5, 0.1  # tuned: in steps; and in the logarithm of the error
NARROW = 1e-3  # tuned: a smaller radius can't tell one chart from the other

# Steps and probes.
LEAST_PROMISE = 1e-10  # tuned: a gain, as a share of what the objective changes over the radius
IDLE_SHRINKING = 0.1  # tuned: of the radius, if the models see no gain
SLIGHT_VIOLATION = 0.6  # tuned: as a share of the step; a good step may stray so far
STRANDED = 0.15  # tuned: in radii; a wider violation must halve within so many steps:
STRANDED_STEPS = 3  # tuned: and one more for each variable
RETURNING = 0.25  # tuned: of the radius with which the search left the feasible side
SAME_STEP = 0.5  # tuned: a point this near a running one, as a share of the step, adds nothing
LEAST_SPREAD = 0.3  # tuned: in radii, of the points for idle workers

# Leaps, which change whole numbers or options.
COARSE, COARSE_CHOICE = 0.7, 0.1  # tuned: the least radius, in median steps or for each choice
MORE_LEAPS = 3  # tuned: failed leaps in a row that are allowed, beyond one for each such variable
LEAP_WAIT = 0.5  # tuned: steps until the next leap, for each that has failed

# Hidden limits. Caution is in standard deviations of an edge's place.
CAUTION_STEP, CAUTIONS = 0.2, (-2, 2)  # tuned: its change after a step at an edge, and its range
BOLDNESS, BOLD_LEAD = 0.5, 2  # tuned: a bolder step is tried if it promises so many times more
SCOUTING_CAUTION = 1  # tuned: of the point that is run in its place, and of the last steps
SCOUTING_SHARE = 0.6  # tuned: of the steps, the most that give way to such a point
BARRED_WEIGHT = 0.2  # tuned: a step beyond an edge teaches so much that it hardly counts as failed

# The end.
LEAST_RADIUS = 1e-13  # derived from the precision
HOPE, LEAST_GAIN = 0.4, 1e-12  # tuned: of the way still to go, and of the value
SAME_OPTIMUM = 0.01  # tuned: a step within this share of each range leads to the best point
SAME_RUN = 1e-3  # tuned: and one within this share leads to any other point that was run
LAST_STEPS = 3  # tuned: so many are kept for reaching the feasible side


class Step(NamedTuple):
    """A point to run, and what the models expect of it.

    A probe is run only for what the models learn from it, and so has only its place `u`.
    """

    u: np.ndarray
    radius: float = 0.0
    length: float = 0.0  # in radii
    start: np.ndarray | None = None  # the outputs at the centre
    end: np.ndarray | None = None  # those that are predicted
    is_whole: bool = False  # whether it changes a whole number or an option


class TrustRegion(Searcher):
    """Fits models round a centre, runs their minimum, and moves there if that is a gain.

    Gains are judged by a merit, in which a violation has a price. The centre never breaks a hidden
    limit. With no `start`, it goes on from the task's best point.
    """

    doing, needs_polish, takes_spares = "model", False, True

    def __init__(
        self,
        task: Task,
        chart: Chart,
        start: np.ndarray | None,
        radius: float,
        links: np.ndarray | None = None,
        keeps_options: bool = False,
    ) -> None:
        super().__init__(task)
        # Models of the raw outputs are accurate early, and converge faster than a region shrinks.
        self._is_quick = task.usable_goal is not None and not task.noises.any()
        radius *= FORMULA_RADIUS if self._is_quick else 1
        self.chart, self._first, self._keeps_options = chart, start, keeps_options
        self._region = Region(chart.n_ordered, radius, follows_steps=self._is_quick)
        self._u, self._y = task.best.u, outputs_of(task.best.point, task)[0]
        self._key = task.best.point.key()
        links = None if links is None else chart.links(links)
        self._experiences = [Experience(links) for _ in ("plain", "log-scaled")]
        self._merit, self._caution = Merit(len(self._y) - 1, task.n_equalities), USUAL_CAUTION
        self._n_failed = 0.0  # steps since a gain
        self._n_leaps_failed, self._leap_at, self._n_retreats = 0, 0.0, 0
        self._trail: list[np.ndarray] = []  # the outputs at each centre
        self._haven: tuple[Points, float] | None = None  # the last feasible centre, and its radius
        if start is None and task.best.feasible_value < np.inf:
            self._haven = task.best.point, radius
        self._spares: dict[bytes, Step] = {}

    def spare(self, running: np.ndarray) -> np.ndarray | None:
        if not self._trail or isinstance(step := self._plan(running), Stop):
            return None
        self._spares[self.task.points(step.u[None]).tobytes()] = step
        return step.u

    def _take_spare(self, told: Points) -> None:
        if self._trail:
            self._learn(self._spares.pop(told.X.tobytes(), Step(told.X)), told)

    def _start(self) -> Batch | Stop:
        return self._surround() if self._first is None else Batch(self._first[None], self._begin)

    def _begin(self, told: Points) -> Batch | Stop:
        self._move_to(told)
        return self._surround()

    def _surround(self) -> Batch | Stop:
        """Step along each axis from the centre, unless there are enough points for slopes."""
        seen = Evidence.of(self.task)
        if np.isnan(self._y[0]) or seen.bars(self._u):
            return self._retreat(seen.take(~seen.is_barred))
        stretch = FORMULA_ARM if self._is_quick else 1
        arms = star(self.task.frame, self._u, stretch, n_arms=2 if self._keeps_options else 1)
        if self._keeps_options:  # what is known of the other options may mislead
            is_same = (arms == self._u)[:, self.task.frame.is_option].all(axis=1)
            return Batch(arms[is_same], self._take_star)
        if len(np.unique(seen.U[~seen.has_failed], axis=0)) > len(arms):
            return self._go_on()
        return Batch(arms, self._take_star)

    def _retreat(self, passed: Evidence) -> Batch | Stop:
        """From a start that is barred, go half-way to a point that is not."""
        self._n_retreats += 1
        if not len(passed.U) or self._keeps_options or self._n_retreats > MOST_RETREATS + 1:
            return Stop.FAILED
        # Those that came first lie far apart, so that a fresh start stays one.
        safe = passed.U[self.task.rng.integers(min(len(passed.U), 2 * self.task.n_var))]
        share = 0.5 * (self._n_retreats <= MOST_RETREATS) * ~self.task.frame.is_choice
        return Batch(self.task.frame.snap(safe + share * (self._u - safe))[None], self._begin)

    def _take_star(self, told: Points) -> Batch | Stop:
        best = told.take([told.best_row()])
        if best.key() < self._key and not self._is_barred(best):
            self._move_to(best)
        return self._go_on()

    def _go_on(self) -> Batch | Stop:
        if isinstance(step := self._plan(np.empty((0, self.task.n_var))), Stop):
            return step
        self._step = step
        return Batch(step.u[None], self._take_step)

    def _take_step(self, told: Points) -> Batch | Stop:
        self._learn(self._step, told)
        self._return_if_stranded()
        return self._go_on()

    # Planning

    def _plan(self, running: np.ndarray) -> Step | Stop:
        """Choose the next point, given the places that are `running` for other workers."""
        task, region = self.task, self._region
        is_tuned = region.radius < LEAST_RADIUS or self._n_failed > 3 * task.n_var + 10  # tuned
        if self._is_fine:
            if (is_tuned or len(self._trail) >= self._leap_at) and (leap := self._leap()):
                return leap
            is_tuned |= not self.chart.is_real.any()
        if is_tuned:
            return Stop.CONVERGED
        self._model = model = self._fit(region.root, bool(task.grid.any()) and not self._is_fine)
        self._trail.append(self._y)
        step = self._best_step(model)
        step = self._scout(step) or step
        if step is not None and len(running):
            gap = np.linalg.norm(model.z(running) - model.z(step.u), axis=1).min()
            if gap <= SAME_STEP * step.length:
                coverage = Coverage(model, running, max(step.length, LEAST_SPREAD))
                return self._probe(coverage, step.u) or Stop.FINISHED
        region.turn(model)
        if self._is_lost_in_digits(step):
            return self._last_leap(Stop.CONVERGED)
        if step is not None:
            return self._last_leap(Stop.GAVE_UP) if self._is_hopeless(step) else step
        if not len(running):
            self._n_failed += task.n_var + 3  # tuned: so that the fourth time is the last
            region.radius *= IDLE_SHRINKING
        self._merit.forget_errors()
        coverage = Coverage(model, running, IDLE_SHRINKING)
        return self._probe(coverage, self._u) or self._last_leap(Stop.CONVERGED)

    @property
    def _least_radius(self) -> float:
        """The radius below which the region holds too few whole steps."""
        steps = self.chart.steps_at(self._u)[~self.chart.is_real]
        if not len(steps):
            return COARSE_CHOICE * len(self.chart.choices)
        return COARSE * float(np.median(steps))

    @property
    def _is_fine(self) -> bool:
        """Whether the region is so small that only the real variables move in it."""
        return self._region.radius < self._least_radius

    @property
    def _is_ending(self) -> bool:
        return self.task.allowance - self.spent <= LAST_STEPS

    def _last_leap(self, reason: Stop) -> Step | Stop:
        return (self._leap() if self.task.grid.any() else None) or reason

    def _leap(self) -> Step | None:
        """Change a whole number or an option, by coarser models than those that tune the reals."""
        if self._n_leaps_failed > np.count_nonzero(self.task.grid) + MORE_LEAPS:
            return None
        region = self._region
        self._model = self._fit(region.root * max(self._least_radius / region.radius, 1), True)
        self._leap_at = len(self._trail) + 1 + self._n_leaps_failed * LEAP_WAIT
        multipliers, step = self._merit.multipliers, self._best_step(self._model, must_leap=True)
        self._merit.multipliers = multipliers  # the reals go on with their own
        self._n_leaps_failed += 1
        return None if step is None or self._is_lost_in_digits(step) else step._replace(radius=0)

    def _fit(self, root: np.ndarray, is_coarse: bool) -> LocalModel:
        """Fit the models. Now and then it tries the other chart too, and keeps the better one."""

        def fit(chart: Chart) -> LocalModel:
            experience, multipliers = self._experiences[chart.log_scaled], self._merit.multipliers
            return LocalModel(self.task, chart, self._u, root, experience, multipliers, is_coarse)

        model, is_due = fit(self.chart), len(self._trail) % CHART_EVERY == 0
        if is_due and self.chart.can_log_scale and self._region.radius > NARROW:
            other = fit(Chart(self.task.frame, not self.chart.log_scaled))
            if other.lead_over(model) > LEAST_CHART_LEAD:
                self.chart, model = other.chart, other
        model.caution = max(self._caution, SCOUTING_CAUTION) if self._is_ending else self._caution
        return model

    def _best_step(self, model: LocalModel, must_leap: bool = False) -> Step | None:
        """Return the models' minimum, or None if they see no gain at a point that is yet to run."""
        task, merit, margins = self.task, partial(self._merit, model), self._margins
        if model.is_coarse:
            self._merit.charge_at_least()
            U, multipliers = whole_candidates(model, merit, margins, task, self._keeps_options)
        else:
            u, multipliers = Moves(model, self._u, self.chart.is_real, margins).lowest()
            U = u[None]
            if not len(task.unseen(U)) and Evidence.of(task).bars(u):  # perhaps by chance
                U = task.frame.snap(U + 0.1 * task.rng.random() * (self._u - U))
        self._merit.follow(model, multipliers)
        if must_leap:
            U = U[(np.abs(U - self._u) > task.grid / 2)[:, task.grid > 0].any(axis=1)]
        if not len(U := task.unseen(U)):
            return None
        u = U[model.best_first(U)[0]]
        y, length = model.predict(u[None])[0], float(np.linalg.norm(model.z(u)))
        is_whole = bool((np.abs(u - self._u) > task.grid / 2)[task.grid > 0].any())
        step = Step(u, self._region.radius, length, self._y, y, is_whole)
        if (relief := model.violation(self._y) - model.violation(y)) > 0:
            # A step towards the feasible side must count as a gain.
            self._merit.charge_at_least((y[0] - self._y[0]) / model.sizes[0] / relief)
            return step
        least = max(4 * task.resolution(self._y[0]), LEAST_PROMISE * model.sizes[0])
        return step if is_whole or self._promise(step) > least else None

    @property
    def _margins(self) -> np.ndarray:
        return self._merit.margins(self._model, self._y, self._region.radius, self._is_ending)

    def _promise(self, step: Step | None) -> float:
        """Return the fall of the merit that the models expect of a step."""
        if step is None or step.end is None:
            return 0.0
        return float(self._merit(self._model, self._y) - self._merit(self._model, step.end))

    def _scout(self, step: Step | None) -> Step | None:
        """Return a probe along a hidden limit, if doubt about its slope is what holds `step` back.

        Without it, a search would only halve its way up to the edge, and never move along it.
        """
        model = self._model
        if not model.hidden or self._is_ending or model.is_coarse:
            return None
        if step is not None and self.task.rng.random() > SCOUTING_SHARE:
            return None
        bold = self._best_step(model.with_caution(min(-BOLDNESS, model.caution)))
        if bold is None or self._promise(bold) <= BOLD_LEAD * self._promise(step):
            return None
        cautious = model.with_caution(SCOUTING_CAUTION)
        u = Moves(cautious, bold.u, self.chart.is_real, self._margins).nearest()
        self._n_failed += BARRED_WEIGHT
        self._region.shrink_at_edge()
        return Step(u if len(self.task.unseen(u[None])) else bold.u, length=bold.length)

    def _probe(self, coverage: Coverage, around: np.ndarray) -> Step | None:
        U, model = coverage.probes(self.task, around), self._model
        order = np.lexsort((self._merit(model, model.predict(U)), model.hazard(U)))
        return Step(U[order[0]]) if len(U) else None

    def _is_lost_in_digits(self, step: Step | None) -> bool:
        """Return whether a step leads to a known point, with no gain that printed digits show."""
        best = min(self.task.best, self.found or self.task.best, key=lambda each: each.point.key())
        u, y = (self._u, self._y) if step is None else (step.u, step.end)
        if y is None or not (digits := self._model.last_digits).any():
            return False
        away, is_leap = np.abs(u - best.u).max(), np.abs(u - self._u).max() > SAME_OPTIMUM
        if step is not None and step.is_whole and is_leap and away <= SAME_RUN:
            return True  # the models of a leap are too coarse to improve on the best point
        is_at_best = away <= SAME_OPTIMUM and not self._model.hidden
        gaps = np.abs(Evidence.of(self.task).U - u).max(axis=1)
        is_known = is_at_best or (step is not None and gaps.min() <= SAME_RUN)
        return is_known and best.feasible_value - y[0] <= self._merit.lagrangian(digits) / 2

    def _is_hopeless(self, step: Step) -> bool:
        """Return whether the latest gains are small beside what is still needed."""
        window = (2 * self.task.n_var + 4) * (3 if self._model.hidden else 1)  # tuned
        if len(self._trail) <= window or step.end is None:
            return False
        outputs = np.array([self._trail[-window], self._y, step.end])
        before, now, next_ = self._merit(self._model, outputs)
        gain = before - min(now, next_)
        if self._model.violation(self._y) > 10 and step.radius < NARROW:  # tuned: far off
            return gain < 0.01 * (now - self._y[0])
        is_settled = gain < LEAST_GAIN * abs(now) and not (self._y[1:] > 0).any()
        return is_settled or gain < HOPE * (self._y[0] - self.task.best.feasible_value)

    # Learning

    def _learn(self, step: Step, told: Points) -> None:
        """Move the centre if the point is better, and resize the region by how the step fared."""
        model, y = self._model, outputs_of(told, self.task)[0]
        if np.isnan(y[0]) or self._is_barred(told):
            return self._learn_from_barred(step)
        is_better = bool(self._merit(model, y) < self._merit(model, self._y))
        if step.is_whole and is_better:
            self._n_leaps_failed, self._leap_at, self._n_failed = 0, 0, 0
            self._region.radius = max(self._region.radius, self._least_radius / 2)
        if step.end is not None and step.radius:
            length = min(step.length, 1)
            ratio, is_good_on_a_curve = self._share_of_promise(step, y)
            is_better |= is_good_on_a_curve
            if is_at_edge := self._is_at_edge(step):
                self._caution = max(self._caution - CAUTION_STEP, CAUTIONS[0])
            self._region.resize(step.radius, length, ratio, is_at_edge)
            self._merit.note_errors(model, y, step.end, length)
            self._n_failed = 0 if is_better else self._n_failed + 1
        if is_better:
            self._move_to(told)

    def _learn_from_barred(self, step: Step) -> None:
        """Grow more cautious after a step beyond a hidden limit, but hardly shrink the region."""
        if step.radius:
            self._caution = min(
                self._caution + CAUTION_STEP * bool(self._model.hidden), CAUTIONS[1]
            )
            self._region.shrink_at_edge()
            self._n_failed += BARRED_WEIGHT

    def _share_of_promise(self, step: Step, y: np.ndarray) -> tuple[float, bool]:
        """Return the share of its promise that a step kept, and if it gained by the Lagrangian.

        Along a curved constraint a good step may look bad by the merit (Maratos's effect).
        """
        assert step.start is not None and step.end is not None
        merit, lagrangian = partial(self._merit, self._model), self._merit.lagrangian
        before, promise = merit(step.start), lagrangian(step.start - step.end)
        ratio = float((before - merit(y)) / max(before - merit(step.end), 1e-300))
        is_slight = self._model.violation(y) < SLIGHT_VIOLATION * min(step.length, 1)
        if is_slight and not step.is_whole and promise > 0 and lagrangian(self._y - y) > 0:
            return max(ratio, lagrangian(step.start - y) / promise), True
        return ratio, False

    def _return_if_stranded(self) -> None:
        """Go back to the last feasible centre, if the search finds no way back to that side.

        A wide step may land where the objective is low and a broken constraint is flat.
        """
        window = self.task.n_var + STRANDED_STEPS
        if self._haven is None or len(self._trail) < window:
            return
        violations = self._model.violation(np.array([*self._trail[-window:], self._y]))
        if violations.all() and violations[-3:].min() > max(violations[0] / 2, STRANDED):
            point, radius = self._haven
            self._region = Region(self.chart.n_ordered, RETURNING * radius, self._is_quick)
            self._move_to(point)

    def _is_at_edge(self, step: Step) -> bool:
        model = self._model
        scores = model.hidden.scores(model.z(step.u[None])) if model.hidden else -np.inf
        return bool(np.max(scores) > -abs(self._caution) - USUAL_CAUTION)

    def _is_barred(self, point: Points) -> bool:
        return Evidence.of(self.task).bars(self.task.frame.unit(point.X[0]))

    def _move_to(self, point: Points) -> None:
        self._u, self._y = self.task.sample(point).u, outputs_of(point, self.task)[0]
        self._key = point.key()
        if point.feasible_value[0] < np.inf:
            self._haven = point, self._region.radius
