"""Step to where the models point, within a region in which they have proved right."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.surrogate import Experience

from .chart import Chart
from .evidence import Evidence, outputs_of
from .exploration import Coverage, star
from .local import LocalModel
from .merit import Merit
from .region import Region
from .whole_numbers import whole_candidates

SMALLEST = 1e-13  # derived from the precision: the least radius
CHART_EVERY, CHART_RADIUS, CHART_GAIN = 5, 1e-3, 0.1  # tuned: see `_fit`
PROBE_EVERY, COVERED = 3, 1.5  # tuned: failed steps, and the coverage that needs no probe
IDLE_SHRINKING = 0.1  # tuned: of the radius, if the models see no gain
SLIGHT_VIOLATION = 0.6  # tuned: as a share of the step; see `_learn`
HOPE, LEAST_GAIN = 0.4, 1e-12  # tuned: see `_is_hopeless`
SAME_STEP = 0.5  # tuned: a point this near a running one, as a share of the step, adds nothing
LEAST_SPREAD = 0.3  # tuned: in radii, of the points for idle workers
COARSE, COARSE_CHOICE = 0.7, 0.1  # tuned: in median steps, and for each choice; see `_least_radius`
MORE_LEAPS, LEAP_WAIT = 3, 0.5  # tuned: see `_leap`
NEGLIGIBLE = 1e-10  # tuned: a gain, as a share of what the objective changes over the radius
AT_HAZARD = 0.93  # tuned: of the radius, after a step into a region that fails
QUICK_RADIUS, QUICK_ARM = 0.67, 0.08  # tuned: with a formula, as shares of the usual ones
LAST_STEPS = 3  # tuned: so many are kept for reaching the feasible side


class Step(NamedTuple):
    """A point to run, and what the models expect of it. A probe promises nothing."""

    u: np.ndarray
    radius: float = 0.0
    length: float = 0.0  # in radii
    start: np.ndarray | None = None  # the outputs at the centre
    end: np.ndarray | None = None  # those that are predicted
    is_whole: bool = False  # whether it changes a whole number or an option


class TrustRegion(Searcher):
    """Its centre is its best point by a merit, in which a violation has a price."""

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
        """With no `start`, it goes on from the best point."""
        super().__init__(task)
        # Models of the raw outputs are accurate early, and converge faster than a region shrinks.
        self._is_quick = task.usable_goal is not None and not task.noises.any()
        radius *= QUICK_RADIUS if self._is_quick else 1
        self.chart, self._first = chart, start
        self._region = Region(chart.n_ordered, radius, follows_steps=self._is_quick)
        self._u, self._y = task.best.u, outputs_of(task.best.point, task)[0]
        self._key = task.best.point.key()
        links = None if links is None else chart.links(links)
        self._experiences = [Experience(links) for _ in ("plain", "log-scaled")]
        self._merit = Merit(len(self._y) - 1, task.n_equalities)
        self._keeps_options = keeps_options
        self._n_failed, self._n_surprises = 0, 0  # steps: since a gain, and since a probe
        self._n_leaps_failed, self._leap_at = 0, 0.0
        self._trail: list[np.ndarray] = []  # the outputs at each centre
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
        if np.isnan(self._y[0]):
            return Stop.FAILED
        stretch = QUICK_ARM if self._is_quick else 1
        arms = star(self.task.frame, self._u, stretch, n_arms=2 if self._keeps_options else 1)
        if self._keeps_options:  # what is known of the other options may mislead
            is_same = (arms == self._u)[:, self.chart.choices].all(axis=1)
            return Batch(arms[is_same], self._take_star)
        if len(np.unique(Evidence.of(self.task).U, axis=0)) > len(arms):  # they give slopes
            return self._go_on()
        return Batch(arms, self._take_star)

    def _take_star(self, told: Points) -> Batch | Stop:
        if told.key(row := told.best_row()) < self._key:
            self._move_to(told.take([row]))
        return self._go_on()

    def _go_on(self) -> Batch | Stop:
        if isinstance(step := self._plan(np.empty((0, self.task.n_var))), Stop):
            return step
        self._step = step
        return Batch(step.u[None], self._take_step)

    def _take_step(self, told: Points) -> Batch | Stop:
        self._learn(self._step, told)
        return self._go_on()

    def _plan(self, running: np.ndarray) -> Step | Stop:
        """The next point: a leap, a probe where the models have erred, or their minimum."""
        task, region = self.task, self._region
        is_tuned = region.radius < SMALLEST or self._n_failed > 3 * task.n_var + 10  # tuned
        if self._is_fine:
            if (is_tuned or len(self._trail) >= self._leap_at) and (leap := self._leap()):
                return leap
            is_tuned |= not self.chart.is_real.any()
        if is_tuned:
            return Stop.CONVERGED
        self._model = model = self._fit(region.root, bool(task.grid.any()) and not self._is_fine)
        self._trail.append(self._y)
        if self._n_surprises >= PROBE_EVERY and not self._is_ending:
            self._n_surprises = 0
            coverage = Coverage(model, running)
            if (coverage.amounts < COVERED).any() and (probe := self._probe(coverage, self._u)):
                return probe
        step = self._best_step()
        if step is not None and len(running):
            gap = np.linalg.norm(model.z(running) - model.z(step.u), axis=1).min()
            if gap <= SAME_STEP * step.length:
                coverage = Coverage(model, running, max(step.length, LEAST_SPREAD))
                return self._probe(coverage, step.u) or Stop.FINISHED
        region.turn(model)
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
        """Below this, the region holds too few whole steps."""
        steps = self.chart.steps_at(self._u)[~self.chart.is_real]
        if not len(steps):
            return COARSE_CHOICE * len(self.chart.choices)
        return COARSE * float(np.median(steps))

    @property
    def _is_fine(self) -> bool:
        return self._region.radius < self._least_radius

    def _last_leap(self, reason: Stop) -> Step | Stop:
        return (self._leap() if self.task.grid.any() else None) or reason

    def _leap(self) -> Step | None:
        """A whole move, by coarser models than those that tune the reals."""
        if self._n_leaps_failed > np.count_nonzero(self.task.grid) + MORE_LEAPS:
            return None
        region = self._region
        self._model = self._fit(region.root * max(self._least_radius / region.radius, 1), True)
        self._leap_at = len(self._trail) + 1 + self._n_leaps_failed * LEAP_WAIT
        multipliers, step = self._merit.multipliers, self._best_step(must_leap=True)
        self._merit.multipliers = multipliers  # the reals go on with their own
        self._n_leaps_failed += 1
        return step and step._replace(radius=0)

    def _fit(self, root: np.ndarray, is_coarse: bool) -> LocalModel:
        """Now and then the other chart is tried too, while the region is wide enough to tell."""

        def fit(chart: Chart) -> LocalModel:
            experience, multipliers = self._experiences[chart.log_scaled], self._merit.multipliers
            return LocalModel(self.task, chart, self._u, root, experience, multipliers, is_coarse)

        model, is_due = fit(self.chart), len(self._trail) % CHART_EVERY == 0
        if is_due and self.chart.can_log_scale and self._region.radius > CHART_RADIUS:
            other = fit(Chart(self.task.frame, not self.chart.log_scaled))
            if other.lead_over(model) > CHART_GAIN:
                self.chart, model = other.chart, other
        return model

    def _best_step(self, must_leap: bool = False) -> Step | None:
        """None if the models see no gain at any point that is still to be run."""
        task, model, merit = self.task, self._model, partial(self._merit, self._model)
        margins = self._merit.margins(model, self._y, self._region.radius, self._is_ending)
        if model.is_coarse:
            self._merit.charge_at_least()
            U, multipliers = whole_candidates(model, merit, margins, task, self._keeps_options)
        else:
            u, multipliers = model.minimum(self._u, self.chart.is_real, margins)
            U = u[None]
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
        least = max(4 * task.resolution(self._y[0]), NEGLIGIBLE * model.sizes[0])
        return step if is_whole or merit(self._y) - merit(y) > least else None

    @property
    def _is_ending(self) -> bool:
        return self.task.allowance - self.spent <= LAST_STEPS

    def _probe(self, coverage: Coverage, around: np.ndarray) -> Step | None:
        U, model = coverage.probes(self.task, around), self._model
        order = np.lexsort((self._merit(model, model.predict(U)), model.is_hazardous(U)))
        return Step(U[order[0]]) if len(U) else None

    def _is_hopeless(self, step: Step) -> bool:
        """Whether the latest gains are small beside what is still needed."""
        window = 2 * self.task.n_var + 4  # tuned
        if len(self._trail) <= window or step.end is None:
            return False
        outputs = np.array([self._trail[-window], self._y, step.end])
        before, now, next_ = self._merit(self._model, outputs)
        gain = before - min(now, next_)
        if self._model.violation(self._y) > 10 and step.radius < CHART_RADIUS:  # tuned: far off
            return gain < 0.01 * (now - self._y[0])
        is_settled = gain < LEAST_GAIN * abs(now) and not (self._y[1:] > 0).any()
        return is_settled or gain < HOPE * (self._y[0] - self.task.best.feasible_value)

    def _learn(self, step: Step, told: Points) -> None:
        model, y = self._model, outputs_of(told, self.task)[0]
        merit, lagrangian = partial(self._merit, model), self._merit.lagrangian
        is_better = bool(merit(y) < merit(self._y))
        if step.is_whole and is_better:
            self._n_leaps_failed, self._leap_at, self._n_failed = 0, 0, 0
            self._region.radius = max(self._region.radius, self._least_radius / 2)
        if step.start is not None and step.end is not None and step.radius:
            before, length = merit(step.start), min(step.length, 1)
            ratio = float((before - merit(y)) / max(before - merit(step.end), 1e-300))
            # Along a curved constraint a good step may look bad by the merit (Maratos's effect).
            promise = lagrangian(step.start - step.end)
            is_slight = model.violation(y) < SLIGHT_VIOLATION * length and not step.is_whole
            if is_slight and promise > 0 and lagrangian(self._y - y) > 0:
                is_better, ratio = True, max(ratio, lagrangian(step.start - y) / promise)
            if np.isnan(y[0]) and model.hazard is not None:  # the other models may be right
                self._region.radius *= AT_HAZARD
            else:
                self._region.resize(step.radius, length, ratio)
            self._merit.note_errors(model, y, step.end, length)
            self._n_surprises += ratio <= 0
            self._n_failed = 0 if is_better else self._n_failed + 1
        if is_better:
            self._move_to(told)

    def _move_to(self, point: Points) -> None:
        self._u, self._y = self.task.sample(point).u, outputs_of(point, self.task)[0]
        self._key = point.key()
