"""Growing a front by models, one costly evaluation at a time.

Each point of the front has a trust region of its own. The point that adds the most hypervolume
goes next, unless steps from it have failed, and the models choose the best place in its region.
"""

from collections import defaultdict
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_oa.algorithms.igea.models.chart import Chart
from pymoo_oa.algorithms.igea.models.local import LocalModel
from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Task
from pymoo_oa.core.pareto import Front, front_of
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.surrogate import Experience

from .directions import aimed
from .forecast import Forecast, Prospect, rounded_at_random
from .outline import Outline

# The trust regions. A radius is a share of the box's diagonal.
FIRST_RADIUS, WIDE_RADII, LEAST_RADIUS = 0.2, (0.2, 0.8), 1e-9  # tuned
GOOD_RATIO = 0.3  # tuned: a step that gains this share of its promise widens the region
WIDER, KEPT, NARROWER = 2, 0.85, 0.7  # tuned: times the step; times the radius, the last two

# Whose turn it is.
FADING = 0.6  # tuned: a point's claim, after each failure
CHANCE = 0.7  # tuned: the deviation of the logarithm of a random factor on each claim
WORTHY = 0.15  # tuned: a step fails unless it adds this share of what its centre adds
FORGIVEN = 0.5  # tuned: the share of its centre's failures that a new point is spared
LEAST_SHARES = (0.1, 0.05, 0.05)  # tuned: of the steps, for each kind
LEARNING = 0.15  # tuned: the weight of the latest step in its kind's record

CHART_EVERY, CHART_GAIN = 5, 0.1  # tuned: steps, and the lead for which the other chart is taken
COARSE_SHARE = 0.7  # tuned: of the near steps, which may change whole numbers and options
N_SEEDS, N_STRAYS = 30, 12  # tuned: places of each kind to start an evolution; values to pick from


class Kind(IntEnum):
    NEAR = 0  # within the centre's trust region
    WIDE = 1  # by models of a large part of the box, which smooth over small bumps
    STRAY = 2  # without models, to a far value of one variable


class Site(NamedTuple):
    """The radius of a point's trust region, and how often steps from it have failed."""

    radius: float = FIRST_RADIUS
    failures: float = 0


class Step(NamedTuple):
    u: np.ndarray
    kind: Kind
    centre: Points
    site: Site
    outline: Outline
    length: float  # as a share of the box's diagonal
    prospect: Prospect | None = None


class Modelling(Searcher):
    """Runs the place that promises the most hypervolume, again and again."""

    doing, takes_spares = "model", True

    def __init__(self, task: Task, front: Front) -> None:
        super().__init__(task)
        self._front, self._diagonal = front, task.n_var**0.5
        self._sites: dict[bytes, Site] = {}
        self._steps: dict[bytes, Step] = {}  # those that are out, by their points
        self._retry: Points | None = None  # a promising point that broke a constraint
        self._experiences: dict[tuple[bool, Kind], Experience] = defaultdict(Experience)
        self._log_scaled, self._n_fits = False, 0
        self._merits = np.array([0.5, 0.5, 0.1])  # of the kinds
        # For each variable, the strays that traded one objective for another, and the others.
        self._trades = np.tile([[0.3], [0.6]], task.n_var)

    def spare(self, running: np.ndarray) -> np.ndarray | None:
        return self._plan() if self._n_missing <= 0 else self._random(1)[0]

    def _take_spare(self, told: Points) -> None:
        if step := self._steps.pop(told.X.tobytes(), None):
            self._learn(step, told)

    @property
    def _n_missing(self) -> int:
        """How many more runs must work before the models can tell slopes."""
        return self.task.n_var + 2 - np.count_nonzero(self.task.memory.points.value < np.inf)

    def _random(self, count: int) -> np.ndarray:
        return self.task.frame.snap(self.task.anywhere(count))

    def _start(self) -> Batch:
        if self._n_missing > 0:
            return Batch(self._random(self._n_missing), self._go_on)
        return self._go_on()

    def _go_on(self, _: Points | None = None) -> Batch:
        self._asked = self._plan()[None]
        return Batch(self._asked, self._take)

    def _take(self, told: Points) -> Batch:
        if step := self._steps.pop(self.points(self._asked).tobytes(), None):
            self._learn(step, told)
        return self._go_on()

    def _plan(self) -> np.ndarray:
        """Choose a centre and a kind of step, and return the place to run."""
        rng, outline = self.task.rng, self._outline()
        sites = [self._sites.get(x.tobytes(), Site()) for x in outline.points.X]
        claims = outline.contributions * FADING ** np.array([site.failures for site in sites])
        row = int((claims * rng.lognormal(0, CHANCE, len(claims))).argmax())
        shares = self._merits / self._merits.sum() * (1 - sum(LEAST_SHARES)) + LEAST_SHARES
        centre, kind = outline.points.take([row]), Kind(rng.choice(len(Kind), p=shares))
        ends = np.flatnonzero(outline.shares[row] <= 0)
        if self._retry is not None:
            centre, kind, ends, self._retry = self._retry, Kind.NEAR, ends[:0], None
        site = self._sites.get(centre.X.tobytes(), Site())
        step = Step(self.task.sample(centre).u, kind, centre, site, outline, site.radius / 2)
        if kind is Kind.STRAY or centre.value[0] == np.inf:
            step = step._replace(u=self._stray(step), kind=Kind.STRAY)
        else:
            step = self._modelled(step, rng.choice(ends) if len(ends) else None)
        self._steps[self.points(step.u[None]).tobytes()] = step
        return step.u

    def _outline(self) -> Outline:
        """Return the front as it will be if the steps that are out keep their promises."""
        points, memory = self._front.points, self.task.memory
        out = [each for each in self._steps.values() if each.prospect and each.prospect.gain > 0]
        if out and points.feasible_value[0] < np.inf:
            hoped = points.take([0] * len(out))
            hoped.X = self.points(np.array([step.u for step in out]))
            hoped.F[:] = [step.prospect.F for step in out if step.prospect]
            points = front_of(Points.join([points, hoped]))
        return Outline(points, memory.points)

    def _modelled(self, step: Step, end: int | None) -> Step:
        """Move a step to the models' best place, or to a random near one if they see no gain."""
        rng, outline, u = self.task.rng, step.outline, step.u
        task = aimed(replace(self.task, best=self.task.sample(step.centre)), outline.middle)
        radius = max(step.site.radius, rng.uniform(*WIDE_RADII) * (step.kind is Kind.WIDE))
        model, places = self._fit(task, radius, step.kind), task.frame.unit(outline.points.X)
        in_gaps = places[outline.gaps(N_SEEDS, rng)[0][:N_SEEDS]].mean(axis=1)
        in_line = u + rng.uniform(-1, 1, (N_SEEDS, 1)) * (rng.choice(places, N_SEEDS) - u)
        found = Forecast(task, model, outline).best(np.vstack([in_gaps, in_line]), end)
        if found and (found.gain > 0 or not outline.is_feasible):
            length = radius * float(np.linalg.norm(model.z(found.u)))
            return step._replace(u=found.u, length=length, prospect=found)
        move = rng.standard_normal(task.n_var)
        move *= step.length * self._diagonal / np.linalg.norm(move) + task.grid / 2
        return step._replace(u=rounded_at_random(u + move, task))

    def _fit(self, task: Task, radius: float, kind: Kind) -> LocalModel:
        """Fit models round the task's best point. Now and then it tries the other chart too."""
        is_coarse = kind is Kind.WIDE or (task.grid.any() and task.rng.random() < COARSE_SHARE)

        def fit(log_scaled: bool) -> LocalModel:
            chart, experience = Chart(task.frame, log_scaled), self._experiences[log_scaled, kind]
            root = radius * self._diagonal * np.eye(chart.n_ordered)
            return LocalModel(task, chart, task.best.u, root, experience, None, is_coarse)

        model, is_due = fit(self._log_scaled), self._n_fits % CHART_EVERY == 0
        self._n_fits += 1
        if is_due and model.chart.can_log_scale:
            other = fit(not self._log_scaled)
            if other.lead_over(model) > CHART_GAIN:
                model, self._log_scaled = other, not self._log_scaled
        return model

    def _stray(self, step: Step) -> np.ndarray:
        """Give a far value to one variable that seems to move points along the front."""
        task = self.task
        if step.centre.value[0] == np.inf:
            return self._random(1)[0]
        spread = np.ptp(task.frame.unit(step.outline.points.X), axis=0)
        place = (task.rng.beta(*self._trades) * (0.3 + spread)).argmax()
        U = np.tile(step.u, (N_STRAYS, 1))
        U[:, place] = task.rng.uniform(-0.1, 1.1, N_STRAYS)
        U = task.frame.snap(U)
        return U[cdist(U, task.frame.unit(task.memory.points.X)).min(axis=1).argmax()]

    def _learn(self, step: Step, told: Points) -> None:
        """Revise the kind's record, and the trust regions of the centre and of the new point."""
        outline, centre, (radius, failures) = step.outline, step.centre, step.site
        if_allowed = max(outline.exact_gains(told.F)[0], 0)
        gain, typical = if_allowed * (told.feasible_value[0] < np.inf), outline.contributions.mean()
        promise = step.prospect.gain if step.prospect else np.inf
        if not outline.is_feasible:  # then any step towards the feasible side is a full success
            gain, promise = typical * (told.key() < outline.points.key()), typical
        own = outline.contributions[(centre.X == outline.points.X).all(axis=1)]
        is_worthy = gain > WORTHY * (own[0] if len(own) else typical)
        reward = min(gain / typical, 1) + 1e-3
        self._merits[step.kind] += LEARNING * (reward - self._merits[step.kind])
        if step.kind is Kind.STRAY:
            changes, moved = (told.F - centre.F)[0], step.u != self.task.sample(centre).u
            self._trades[0 if changes.min() < 0 < changes.max() else 1] += moved
            self._sites[told.X.tobytes()] = Site(failures=0 if is_worthy else failures)
            return
        if gain > GOOD_RATIO * promise:
            radius = max(min(WIDER * step.length, 1), KEPT * radius)
        elif step.kind is Kind.NEAR:
            radius = max(min(radius, step.length) * (gain > 0), NARROWER * radius, LEAST_RADIUS)
        failures += 0 if is_worthy else 1 if step.kind is Kind.NEAR else 0.3
        self._sites[centre.X.tobytes()] = Site(radius, failures)
        self._sites[told.X.tobytes()] = Site(radius, failures * (1 - FORGIVEN * is_worthy))
        is_nearer = not 0 < centre.violation[0] < 2 * told.violation[0] < np.inf
        if not gain and if_allowed > GOOD_RATIO * promise and is_nearer and told.value[0] < np.inf:
            self._retry = told
            self._sites[told.X.tobytes()] = Site(0.6 * step.length + LEAST_RADIUS, failures)
