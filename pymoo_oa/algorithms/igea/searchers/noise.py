"""The searchers that detect noise and average it away."""

import numpy as np

from pymoo_oa.core import ranking
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.cma import default_size
from pymoo_oa.numerics.cube import CubeCMA, fold, unfold

from .base import Batch, Sample, Searcher, Stop, Task
from .cmaes import FINEST_SIGMA, RESTART_SIGMA, generations_to_finish

# A repeat that differs by less than this share of its value is not noisy.
OBJECTIVE_ROUNDING = 1e-13  # tuned: a sum that is taken in parallel can differ by so much
CONSTRAINT_ROUNDING = 1e-7  # tuned: a constraint is a difference, of terms whose size is unknown

# The first width of `Averaging`'s population.
N_PROBES, NARROWING = 8, 2.5  # tuned: the points that try a width, and its ratio to the next
LEAST_RISE = 3  # tuned: in deviations of the noise; a width with such rises is narrowed further
LEAST_FIRST_WIDTH = 1e-12  # tuned: as a share of the range

# The population's later size and width.
LEAST_GROWTH = 1.1  # tuned: a smaller change of its size is not worth making
LEAST_SIGNAL = 1.25  # tuned: samples must differ so many times more than repeats, or it widens
SMOOTHING = 0.15  # tuned: the weight of the latest generation in those two differences
WIDENING, MOST_WIDENED = 1.08, 0.05  # tuned: for each generation; and as a share of the range

# Noisy constraints.
SAFETY_MARGIN = 2.0  # tuned: the standard errors by which one must hold
MOST_FITTED = 4000  # tuned: the latest points, to which they are fitted


def _finite_or_nan(outputs: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(outputs), outputs, np.nan)


class NoiseCheck(Searcher):
    """Evaluates the best point again, to see whether the objective or a constraint is noisy."""

    doing, repeats = "repeat", True

    def __init__(self, task: Task, elsewhere: bool) -> None:
        """With `elsewhere` it repeats a random point, as the best one's value was handed in."""
        super().__init__(task)
        self._elsewhere, self._n_answers = elsewhere, 0
        self._earlier = _finite_or_nan(task.best.point.outputs[0]) + (np.nan if elsewhere else 0)

    def _start(self) -> Batch | Stop:
        self._u = self.task.rng.random(self.task.n_var) if self._elsewhere else self.task.best.u
        return self._repeat(1)

    def _compare(self, told: Points) -> Batch | Stop:
        outputs = _finite_or_nan(told.outputs[np.isfinite(told.value)])
        if not len(outputs):
            return self._repeat(1)
        self._n_answers += 1
        first, changes = outputs[0], np.nan_to_num(np.abs(outputs - self._earlier)).max(axis=0)
        if self._n_answers == 1 and (changes.any() or np.isnan(self._earlier[0])):
            self._earlier = first  # last digits can depend on the batch, so compare like with like
            return self._repeat(1)
        rounding = np.append(OBJECTIVE_ROUNDING, np.full(len(first) - 1, CONSTRAINT_ROUNDING))
        self.noises = changes * (changes > rounding * np.abs(first))
        if not self.noises.any() and first[0] == np.float32(first[0]):  # counts tie by chance
            return self._repeat(self.task.allowance - self.spent)
        return Stop.FINISHED

    def _repeat(self, times: int) -> Batch | Stop:
        return Batch(np.tile(self._u, (times, 1)), self._compare) if times > 0 else Stop.SPENT


class Averaging(Searcher):
    """Runs CMA-ES with an ever larger population, so that noise cancels out in its mean."""

    doing, repeats, takes_spares = "average", True, True

    def __init__(self, task: Task, n_confirming: int) -> None:
        """Aim so far inside noisy constraints that `n_confirming` runs can show they hold."""
        super().__init__(task)
        self._n_confirming = max(n_confirming, 1)
        self._centre, self._sigma = unfold(task.best.u), RESTART_SIGMA
        self._gaps = np.zeros(2)  # running means: between samples, and between repeats
        self._seen: list[Points] = []

    @property
    def advice(self) -> np.ndarray:
        return fold(self._centre)

    def _start(self) -> Batch:
        steps = self.task.rng.standard_normal((N_PROBES, self.task.n_var))
        return Batch(np.clip(self.advice + self._sigma * steps, 0, 1), self._find_scale)

    def _find_scale(self, told: Points) -> Batch | Stop:
        """Start at the smallest scale at which a noisy output rises clear of its noise."""
        task, is_noisy = self.task, self.task.noises > 0
        rises = np.median(np.abs(told.outputs - task.best.point.outputs), axis=0)
        is_clear = ~(rises <= LEAST_RISE * task.noises * (1 + task.n_var**0.5))[is_noisy]
        if is_clear.all() and self._sigma > max(LEAST_FIRST_WIDTH, task.grid.max()):
            self._sigma /= NARROWING
            return self._start()
        self._cma = CubeCMA(self._centre, self._sigma, self._size(), task.grid)
        return self._sample()

    def _size(self) -> int:
        n_var = self.task.n_var
        return max(2 * default_size(n_var), self.spent // generations_to_finish(n_var))

    def _sample(self) -> Batch | Stop:
        if self.spent + self._cma.size + 2 > self.task.allowance:
            return Stop.SPENT
        samples = self._cma.sample(self.task.rng)
        return Batch(np.vstack([samples, self.advice, self.advice]), self._select)

    def _select(self, told: Points) -> Batch | Stop:
        cma, violation = self._cma, self._violations(told)
        order = ranking.best_first(told.value, violation)
        # Only a sample that is itself as feasible as the best can stand for the mean.
        for row in (cma.size + 1, cma.size):
            worst = told.value[row] == np.inf, max(violation[row], told.violation[row])
            if worst <= (self.answer or self.task.best).point.key()[:2]:
                self.answer = Sample(self.advice, told.take([row]))
        cma.update(order[order < cma.size])
        self._stay_above_noise(told.outputs[:, (self.task.noises > 0).argmax()])
        widest, self._centre = cma.limit_width().max(), cma.mean
        if self._size() > LEAST_GROWTH * cma.size:
            cma.resize(self._size())
        return self._sample() if widest > FINEST_SIGMA else Stop.CONVERGED

    def _violations(self, told: Points) -> np.ndarray:
        """Judge noisy constraints by a fit, since lucky values would draw the mean across them."""
        task, noisy = self.task, 1 + np.flatnonzero(self.task.noises[1:])
        if not len(noisy):
            return told.violation
        self._seen.append(
            told.take(np.flatnonzero(np.isfinite(told.outputs[:, noisy]).all(axis=1)))
        )
        while sum(map(len, self._seen[1:])) > min(self.spent // 2, MOST_FITTED) + 10 * task.n_var:
            del self._seen[0]
        seen = Points.join(self._seen)
        offsets = task.frame.unit(np.vstack([seen.X, told.X])) - self.advice
        offsets /= np.abs(offsets).max(axis=0) + FINEST_SIGMA
        known, wanted = np.split(np.c_[np.ones(len(offsets)), offsets, offsets**2], [len(seen)])
        if len(known) < 2 * known.shape[1]:
            return told.violation
        inverse, outputs = np.linalg.pinv(known.T @ known), told.outputs.copy()
        error = np.sqrt(inverse[0, 0] + 1 / self._n_confirming) * task.noises[noisy]
        is_inequality = noisy < len(task.noises) - task.n_equalities
        fit = wanted @ (inverse @ (known.T @ seen.outputs[:, noisy]))
        outputs[:, noisy] = fit + SAFETY_MARGIN * error * is_inequality
        return task.violations(outputs)

    def _stay_above_noise(self, values: np.ndarray) -> None:
        """Widen a distribution whose samples differ little more than repeats of its mean do."""
        samples, repeats = np.split(values, [-2])
        gaps = np.abs(np.diff(samples[np.isfinite(samples)]))
        latest = np.array([gaps.sum() / max(len(gaps), 1), abs(repeats[0] - repeats[1])])
        if np.isfinite(latest).all():
            self._gaps += SMOOTHING * (latest - self._gaps)
        is_narrow = self._cma.deviations.min() < min(
            self._sigma, MOST_WIDENED
        )  # wider would lose it
        if is_narrow and self._gaps[0] < LEAST_SIGNAL * self._gaps[1]:
            self._cma.sigma *= WIDENING
