"""Noise: measuring it, comparing points in spite of it, and averaging it away."""

import numpy as np

from pymoo_oa.core.points import Points
from pymoo_oa.numerics.cma import default_size
from pymoo_oa.numerics.cube import CubeCMA, fold, unfold

from .base import Batch, Sample, Searcher, Stop, Task
from .cmaes import FINEST, WIDE, generations_to_finish

ROUNDING = 1e-13  # tuned: a sum that is taken in parallel can differ by so much, and is not noisy
N_PROBES, NARROWING, CLEAR, NARROWEST = 8, 2.5, 3, 1e-12  # tuned: see `_find_scale`
WORTH_RESIZING = 1.1  # tuned
SMOOTHING, LEAST_SIGNAL, WIDENING, BASIN = 0.15, 1.25, 1.08, 0.05  # tuned: see `_stay_above_noise`


class NoiseCheck(Searcher):
    """Evaluate the best point again, to see whether the objective is noisy."""

    doing = "repeat"

    def __init__(self, task: Task, elsewhere: bool) -> None:
        """`elsewhere` takes a random point, for when the best one came with its value."""
        super().__init__(task)
        self._elsewhere, self._n_answers = elsewhere, 0
        self._earlier = np.nan if elsewhere else task.best.point.value[0]

    def _start(self) -> Batch | Stop:
        self._u = self.task.rng.random(self.task.n_var) if self._elsewhere else self.task.best.u
        return self._repeat(1)

    def _compare(self, told: Points) -> Batch | Stop:
        values = told.value[np.isfinite(told.value)]
        if not len(values):
            return self._repeat(1)
        self._n_answers += 1
        first, difference = values[0], np.abs(values - self._earlier).max()
        if self._n_answers == 1 and first != self._earlier:
            self._earlier = first  # last digits can depend on the batch, so compare like with like
            return self._repeat(1)
        if difference > ROUNDING * abs(first):
            self.noise = float(difference)
        elif first == np.float32(first):  # outcomes such as counts tie by chance
            return self._repeat(self.task.allowance - self.spent)
        return Stop.FINISHED

    def _repeat(self, times: int) -> Batch | Stop:
        return Batch(np.tile(self._u, (times, 1)), self._compare) if times > 0 else Stop.SPENT


class Duel(Searcher):
    """Evaluate the best point and a challenger several times. A clearly lower mean wins."""

    doing = "compare"

    def __init__(self, task: Task, challenger: np.ndarray) -> None:
        super().__init__(task)
        self._rivals = np.array([task.best.u, challenger])
        self._repeats = task.allowance // 2

    def _start(self) -> Batch:
        return Batch(self._rivals.repeat(self._repeats, axis=0), self._compare)

    def _compare(self, told: Points) -> Batch | Stop:
        values = told.value.reshape(2, -1)
        usable = np.isfinite(values)
        counts = usable.sum(axis=1)
        means = np.where(counts, np.where(usable, values, 0).sum(axis=1) / counts, np.inf)
        squares = np.where(usable, values - means[:, None], 0) ** 2
        deviations = np.sqrt(squares.sum(axis=1) / np.maximum(counts - 1, 1))
        doubt = np.nan_to_num(np.hypot(*deviations) / self._repeats**0.5)
        violations = np.median(told.violation.reshape(2, -1), axis=1)
        winner = int((violations[1], means[1] + doubt) < (violations[0], means[0]))
        if not counts[winner]:
            return Stop.FAILED
        if 0 < deviations[winner] < np.inf:
            self.noise = float(deviations[winner])
        # The sample nearest the mean stands for the point, not the luckiest.
        rows = np.arange(self._repeats) + winner * self._repeats
        distances = np.abs(values[winner] - means[winner])
        typical = rows[np.lexsort((distances, told.violation[rows] > violations[winner]))[0]]
        self.answer = Sample(self._rivals[winner], told.take([typical]))
        return Stop.FINISHED


class Averaging(Searcher):
    """CMA-ES from the best point with an ever larger population, whose mean outgrows the noise."""

    doing = "average"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._centre, self._sigma = unfold(task.best.u), WIDE
        self._gaps = np.zeros(2)  # running means: between samples, and between repeats

    @property
    def advice(self) -> np.ndarray:
        return fold(self._centre)

    def _start(self) -> Batch:
        steps = self.task.rng.standard_normal((N_PROBES, self.task.n_var))
        return Batch(np.clip(self.advice + self._sigma * steps, 0, 1), self._find_scale)

    def _find_scale(self, told: Points) -> Batch | Stop:
        """Start at the smallest scale at which the values rise clear of the noise."""
        rise = np.median(told.value) - self.task.best.point.value[0]
        clear = self.task.noise * (1 + self.task.n_var**0.5)
        if abs(rise) > CLEAR * clear and self._sigma > max(NARROWEST, self.task.grid.max()):
            self._sigma /= NARROWING
            return self._start()
        self._cma = CubeCMA(self._centre, self._sigma, self._size())
        return self._sample()

    def _size(self) -> int:
        n_var = self.task.n_var
        return max(2 * default_size(n_var), self.spent // generations_to_finish(n_var))

    def _sample(self) -> Batch:
        samples = self._cma.sample(self.task.rng)
        return Batch(np.vstack([samples, self.advice, self.advice]), self._select)

    def _select(self, told: Points) -> Batch | Stop:
        cma, order = self._cma, told.best_first()
        if told.key(cma.size)[:2] <= self.task.best.point.key()[:2]:
            self.answer = Sample(self.advice, told.take([cma.size]))
        cma.update(order[order < cma.size])
        self._stay_above_noise(told.value[: cma.size], told.value[cma.size :])
        widest, self._centre = cma.limit_width().max(), cma.mean
        if self._size() > WORTH_RESIZING * cma.size:
            cma.resize(self._size())
        return self._sample() if widest > FINEST else Stop.CONVERGED

    def _stay_above_noise(self, samples: np.ndarray, repeats: np.ndarray) -> None:
        """Widen a distribution whose samples differ little more than repeats of its mean do."""
        gaps = np.abs(np.diff(samples[np.isfinite(samples)]))
        latest = np.array([gaps.sum() / max(len(gaps), 1), abs(repeats[0] - repeats[1])])
        if np.isfinite(latest).all():
            self._gaps += SMOOTHING * (latest - self._gaps)
        is_narrow = self._cma.deviations.min() < min(self._sigma, BASIN)  # wider would lose it
        if is_narrow and self._gaps[0] < LEAST_SIGNAL * self._gaps[1]:
            self._cma.sigma *= WIDENING
