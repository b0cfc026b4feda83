"""Growing a front by models, one costly evaluation at a time.

Each point of the front has a trust region of its own. The point that adds the most hypervolume
goes next, unless steps from it have failed, and the models choose the best place in its region.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_oa.algorithms.igea.models.chart import Chart
from pymoo_oa.algorithms.igea.models.evidence import Evidence
from pymoo_oa.algorithms.igea.models.local import LocalModel
from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Task
from pymoo_oa.core.pareto import Front, front_of
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.surrogate import Experience

from .directions import aimed
from .forecast import Forecast, Prospect, rounded_at_random
from .outline import Outline
from .sites import Attempt, Kind, Sites

WIDE_DECADES = (-1.4, -0.1)  # tuned: the radii of wide steps, as shares of the box's diagonal
LEAST_FITTED, LEAST_FITTED_WIDE = 30, 60  # tuned: points, since a front's runs lie far apart
DOUBT = 0.3  # tuned: see `Forecast`; a wide step has none
ENOUGH_AT_END = 0.7  # tuned: a step past an end that promises this share of a usual gain is taken
KEPT_ANYWAY, KEPT_BY_SPREAD = 0.25, 0.5  # tuned: a variable's chance to stay in a partial step
CHART_EVERY, CHART_GAIN = 5, 0.1  # tuned: steps, and the lead for which the other chart is taken
COARSE_SHARE = 0.7  # tuned: of the near steps, which may change whole numbers and options
N_SEEDS = 30  # tuned: places in gaps, and as many in line with the front, to start a forecast from
N_CANDIDATES = 12  # tuned: of which a stray, or a random point, is the furthest from all others
PAST_BOUNDS = 0.1  # tuned: a stray is drawn from a range this much wider, to land on a bound too
LEAST_SPREAD = 0.3  # tuned: a variable that does not vary on the front counts as if it did so much


class Modelling(Searcher):
    """Runs the place that promises the most hypervolume, again and again."""

    doing, takes_spares = "model", True

    def __init__(self, task: Task, front: Front, sites: Sites) -> None:
        super().__init__(task)
        self._front, self._sites, self._diagonal = front, sites, task.n_var**0.5
        self._out: dict[bytes, Attempt] = {}  # by the points that are being evaluated
        self._experiences: dict[tuple[bool, bool], Experience] = defaultdict(Experience)
        self._log_scaled, self._n_fits = False, 0

    def spare(self, running: np.ndarray) -> np.ndarray | None:
        return self._plan()

    def _take_spare(self, told: Points) -> None:
        if attempt := self._out.pop(told.X.tobytes(), None):
            self._sites.learn(attempt, told)

    def _start(self) -> Batch:
        self._asked = self._plan()[None]
        return Batch(self._asked, self._take)

    def _take(self, told: Points) -> Batch:
        # A repair may have moved the point, so it is looked up as it was asked for.
        if attempt := self._out.pop(self.points(self._asked).tobytes(), None):
            self._sites.learn(attempt, told)
        return self._start()

    def _plan(self) -> np.ndarray:
        """Return the next place to run: a random one, until the runs are enough to tell slopes."""
        task, seen = self.task, self.task.memory.points
        n_worked = np.count_nonzero(seen.value < np.inf)
        if not n_worked or (n_worked < task.n_var + 2 and len(seen) < 2 * task.n_var + 4):
            count = 1 + int(task.rng.integers(N_CANDIDATES)) * (not n_worked)
            return self._loneliest(task.anywhere(count))
        attempt = self._sites.choose(self._outline(), task.rng)
        if attempt.kind is Kind.STRAY:
            u = self._stray(attempt)
        else:
            u, attempt = self._modelled(attempt)
        self._out[self.points(u[None]).tobytes()] = attempt
        return u

    def _outline(self) -> Outline:
        """Return the front as it will be if the attempts that are out keep their promises."""
        points = self._front.points
        hopes = [each.prospect for each in self._out.values() if each.prospect]
        if hopes and points.feasible_value[0] < np.inf:
            hoped = points.take([0] * len(hopes))
            hoped.X[:], hoped.F[:] = (
                self.points(np.array([h.u for h in hopes])),
                [h.F for h in hopes],
            )
            points = front_of(Points.join([points, hoped]))
        return Outline(points, self.task.memory.points)

    def _modelled(self, attempt: Attempt) -> tuple[np.ndarray, Attempt]:
        """Return the models' best place, or a random near one if they see no gain."""
        rng, outline, is_wide = self.task.rng, attempt.outline, attempt.kind is Kind.WIDE
        task = aimed(replace(self.task, best=self.task.sample(attempt.centre)), outline.middle)
        if Evidence.of(task).has_failed.all():  # every value so far is a marker such as 1e20
            return self._loneliest(task.anywhere(N_CANDIDATES)), attempt
        radius = max(attempt.site.radius, 10 ** rng.uniform(*WIDE_DECADES) * is_wide)
        model = self._fit(task, radius, is_wide)
        found = self._prospect(task, model, attempt)
        if found and (found.gain > 0 or attempt.centre.violation[0] > 0):
            length = radius * float(np.linalg.norm(model.z(found.u)))
            prospect = found if found.gain > 0 else None
            return found.u, attempt._replace(length=length, prospect=prospect)
        move = rng.standard_normal(task.n_var)
        move *= attempt.length * self._diagonal / np.linalg.norm(move) + task.grid / 2
        return rounded_at_random(task.best.u + move, task), attempt

    def _prospect(self, task: Task, model: LocalModel, attempt: Attempt) -> Prospect | None:
        """Return the best place in a gap, or past an end of the front if the centre is at one."""
        rng, outline, is_wide = task.rng, attempt.outline, attempt.kind is Kind.WIDE
        u, places = task.best.u, task.frame.unit(outline.points.X)
        is_free = np.ones(task.n_var, bool)
        if attempt.kind is Kind.PART:  # those that vary most on the front are the likeliest to stay
            spread = np.ptp(places, axis=0) + 1e-9
            draws = rng.random(task.n_var) - KEPT_BY_SPREAD * (spread / spread.max()) ** 2
            is_free = draws >= min(KEPT_ANYWAY, draws.max())
        doubt, found = 0 if is_wide else DOUBT, None
        forecast = Forecast(task, model, outline, is_free, doubt, self._sites.credit)
        if len(ends := np.flatnonzero(is_wide | (attempt.centre.F[0] == outline.scale.ideal))):
            found = forecast.at_end(rng.choice(ends))
        if found and found.gain > ENOUGH_AT_END * outline.contributions.mean():
            return found
        in_gaps = places[outline.gaps(N_SEEDS, rng)[0][:N_SEEDS]].mean(axis=1)
        in_line = u + rng.uniform(-1, 1, (N_SEEDS, 1)) * (rng.choice(places, N_SEEDS) - u)
        both = filter(None, (found, forecast.in_a_gap(np.vstack([in_gaps, in_line]).clip(0, 1))))
        return max(both, key=lambda prospect: prospect.gain, default=None)

    def _fit(self, task: Task, radius: float, is_wide: bool) -> LocalModel:
        """Fit models round the task's best point. Now and then it tries the other chart too."""
        is_coarse = is_wide or bool(task.grid.any() and task.rng.random() < COARSE_SHARE)
        least = LEAST_FITTED_WIDE if is_wide else LEAST_FITTED

        def fit(log_scaled: bool) -> LocalModel:
            chart = Chart(task.frame, log_scaled)
            experience = self._experiences[log_scaled, is_wide]
            root = radius * self._diagonal * np.eye(chart.n_ordered)
            return LocalModel(task, chart, task.best.u, root, experience, None, is_coarse, least)

        model, is_due = fit(self._log_scaled), self._n_fits % CHART_EVERY == 0
        self._n_fits += 1
        if is_due and model.chart.can_log_scale:
            other = fit(not self._log_scaled)
            if other.lead_over(model) > CHART_GAIN:
                model, self._log_scaled = other, not self._log_scaled
        return model

    def _stray(self, attempt: Attempt) -> np.ndarray:
        """Give a far value to one variable that seems to move points along the front."""
        task = self.task
        spread = np.ptp(task.frame.unit(attempt.outline.points.X), axis=0)
        odds = task.rng.beta(*self._sites.trades[:, task.variables]) * (LEAST_SPREAD + spread)
        U = np.tile(task.sample(attempt.centre).u, (N_CANDIDATES, 1))
        U[:, odds.argmax()] = task.rng.uniform(-PAST_BOUNDS, 1 + PAST_BOUNDS, N_CANDIDATES)
        return self._loneliest(U)

    def _loneliest(self, U: np.ndarray) -> np.ndarray:
        frame = self.task.frame
        U = frame.snap(U)
        return U[cdist(U, frame.unit(self.task.memory.points.X)).min(axis=1).argmax()]
