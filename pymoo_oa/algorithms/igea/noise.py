"""Noise: measuring it, comparing points in spite of it, and averaging it away."""

import numpy as np

from pymoo_oa.algorithms.igea.cma import CMA, default_size
from pymoo_oa.algorithms.igea.evolution import WIDEST, fold, sample_in_cube, unfold
from pymoo_oa.algorithms.igea.search import Found, Search, Task
from pymoo_oa.algorithms.points import Points

ROUNDING = 1e-13  # a sum that is taken in parallel can differ by so much, and is not noisy
N_PROBES = 8


class Repetition(Search):
    """Evaluate the best point again, to see whether the objective is noisy."""

    doing = "repeat"

    def __init__(self, task: Task, elsewhere: bool) -> None:
        """`elsewhere` takes a random point, for when the best one came with its value."""
        super().__init__(task)
        self.noise = 0.0
        self._u = task.rng.random(task.n_var) if elsewhere else task.best.u
        self._earlier = np.nan if elsewhere else task.best.point.value[0]
        self._n_answers = 0
        self._repeat(1)

    def _compare(self, told: Points) -> None:
        values = told.value[np.isfinite(told.value)]
        if not len(values):
            return self._repeat(1)
        self._n_answers += 1
        first, difference = values[0], np.abs(values - self._earlier).max()
        if self._n_answers == 1 and first != self._earlier:
            self._earlier = first  # last digits can depend on the batch, so compare like with like
            self._repeat(1)
        elif difference > ROUNDING * abs(first):
            self.noise = float(difference)
        elif first == np.float32(first):  # outcomes such as counts tie by chance
            self._repeat(self.task.allowance - self.spent)

    def _repeat(self, times: int) -> None:
        if times > 0:
            self._evaluate(np.tile(self._u, (times, 1)), self._compare)


class Duel(Search):
    """Evaluate the best point and a challenger several times. A clearly lower mean wins."""

    doing = "compare"

    def __init__(self, task: Task, challenger: np.ndarray) -> None:
        super().__init__(task)
        self.noise, self.winner = task.noise, task.best
        self._rivals = np.array([task.best.u, challenger])
        self._repeats = task.allowance // 2
        self._evaluate(self._rivals.repeat(self._repeats, axis=0), self._compare)

    def _compare(self, told: Points) -> None:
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
            return
        if 0 < deviations[winner] < np.inf:
            self.noise = float(deviations[winner])
        # The sample nearest the mean stands for the point, not the luckiest.
        rows = np.arange(self._repeats) + winner * self._repeats
        distances = np.abs(values[winner] - means[winner])
        typical = rows[np.lexsort((distances, told.violation[rows] > violations[winner]))[0]]
        self.winner = Found(self._rivals[winner], told.take([typical]))


class Averaging(Search):
    """CMA-ES from the best point with an ever larger population, whose mean outgrows the noise."""

    doing = "average"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._centre, self._sigma = unfold(task.best.u), 0.2
        self._gaps = np.zeros(2)  # running means: between samples, and between repeats
        self._probe()

    @property
    def advice(self) -> np.ndarray:
        return fold(self._centre)

    def _probe(self) -> None:
        steps = self.task.rng.standard_normal((N_PROBES, self.task.n_var))
        self._evaluate(np.clip(self.advice + self._sigma * steps, 0, 1), self._find_scale)

    def _find_scale(self, told: Points) -> None:
        """Start at the smallest scale at which the values rise clear of the noise."""
        rise = np.median(told.value) - self.task.best.point.value[0]
        clear = self.task.noise * (1 + self.task.n_var**0.5)
        if abs(rise) > 3 * clear and self._sigma > max(1e-12, self.task.grid.max()):
            self._sigma /= 2.5
            return self._probe()
        self._cma = CMA(self._centre, self._sigma, self._size())
        self._sample()

    def _size(self) -> int:
        n_var = self.task.n_var
        return max(2 * default_size(n_var), self.spent // (20 + 3 * n_var))

    def _sample(self) -> None:
        samples = sample_in_cube(self._cma, self.task.rng)
        self._evaluate(np.vstack([samples, self.advice, self.advice]), self._select)

    def _select(self, told: Points) -> None:
        cma, order = self._cma, told.best_first()
        if told.key(cma.size)[:2] <= self.task.best.point.key()[:2]:
            self.answer = Found(self.advice, told.take([cma.size]))
        cma.update(order[order < cma.size])
        self._stay_above_noise(told.value[: cma.size], told.value[cma.size :])
        widest = cma.deviations.max()
        cma.sigma *= min(1, WIDEST / widest)
        self._centre = cma.mean
        if self._size() > 1.1 * cma.size:
            cma.resize(self._size())
        if widest > 1e-15:
            self._sample()

    def _stay_above_noise(self, samples: np.ndarray, repeats: np.ndarray) -> None:
        """Widen a distribution whose samples differ little more than repeats of its mean do."""
        gaps = np.abs(np.diff(samples[np.isfinite(samples)]))
        latest = np.array([gaps.sum() / max(len(gaps), 1), abs(repeats[0] - repeats[1])])
        if np.isfinite(latest).all():
            self._gaps += 0.15 * (latest - self._gaps)
        is_narrow = self._cma.deviations.min() < min(
            self._sigma, 0.05
        )  # wider would lose its basin
        if is_narrow and self._gaps[0] < 1.25 * self._gaps[1]:
            self._cma.sigma *= 1.08
