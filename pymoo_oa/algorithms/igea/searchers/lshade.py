"""Differential evolution with success-history adaptation and a shrinking population."""

import numpy as np

from pymoo_oa.algorithms.igea import tuning
from pymoo_oa.core import ranking
from pymoo_oa.core.points import Points
from pymoo_oa.numerics.cma import default_size

from .base import Batch, Searcher, Shape, Stop, Strategy, Task
from .cmaes import RESTART_SIGMA, Evolution, evaluations_needed

# One run. Its two settings are the scale of a mutation and the rate of crossover.
N_MEMORIES, FIRST_SCALE, FIRST_RATE = 5, 0.4, 0.8  # tuned: remembered settings, and their start
SETTINGS_SCATTER = 0.1  # cited: of the settings around their memories (Tanabe and Fukunaga)
GENERATIONS = 100  # tuned: the first population is the allowance divided by this
MOST_SIZE, MOST_SIZE_EACH, LAST_SIZE = 50, 30, 6  # tuned: of a population, and for each variable
ELITE_DIVISOR = 6  # tuned: mutations head for a member of the best sixth
HOPELESS_SPREAD = 1e-3  # tuned: it stops if values differ by this share of their lag from the best
COLLAPSED_WIDTH = 1e-6  # tuned: or if it is infeasible and lies within this share of the range

# With few variables, it makes many runs.
FEW_VARIABLES, CLAIM_POWER = 6, 4  # tuned: with more variables, its claim falls by this power
RUN_COST, RUN_COST_SQUARED = 500, 200  # tuned: evaluations, and more for each variable squared
TRIAL_ROOM = 5  # tuned: the budget must hold so many runs for a first one to start

# With many, it makes a short trial and then one long run. "Each" is evaluations for each variable.
MANY_VARIABLES, LEAST_EACH, TRIAL_EACH = 10, 200, 60  # tuned: the least budget; the longest trial
BULK_SHARE, BULK_EACH, BULK_GENERATIONS = 0.85, 3000, 140  # tuned: the limits of the long run
JOINING_SHARE = 0.7  # tuned: of that run; sooner, the best point would draw it into its own basin


class LSHADE(Strategy):
    """Starts runs of differential evolution on a group of few variables, if there is room."""

    name, family = "differ", "populations"

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.claim = tuning.CLAIMS["differ"] * min(1, FEW_VARIABLES / shape.n_var) ** CLAIM_POWER

    @staticmethod
    def suits(shape: Shape) -> bool:
        return shape.n_var <= MANY_VARIABLES

    def start(self, task: Task, due: int) -> Searcher | None:
        needed = RUN_COST + RUN_COST_SQUARED * task.n_var**2
        if needed > (task.allowance if self.runs else task.allowance / TRIAL_ROOM):
            return None
        return DifferentialEvolution(task.within(needed))


class LSHADEOnTrial(Strategy):
    """Gives differential evolution one long run on many variables, if it wins a short trial.

    Its rival in the trial is CMA-ES. No trial is needed where CMA-ES would be too slow to finish,
    nor under constraints, where it stalls.
    """

    name = "differ"

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self._trials: list[Searcher] = []
        self._is_done = False

    @staticmethod
    def suits(shape: Shape) -> bool:
        return shape.n_var > MANY_VARIABLES

    def is_eager(self) -> bool:
        return bool(self._trials) and not self._is_done

    def start(self, task: Task, due: int) -> Searcher | None:
        n_var, trials = task.n_var, self._trials
        if self._is_done or task.allowance < LEAST_EACH * n_var:
            self._is_done = True
            return None
        has_rival = not self.shape.constrained and task.allowance > evaluations_needed(n_var)
        if not trials and has_rival:
            size = min(int(tuning.TRIAL_SHARE * task.allowance), TRIAL_EACH * n_var)
            trials.append(DifferentialEvolution(task.within(size)))
            return trials[0]
        if len(trials) == 1:
            task, start = task.within(trials[0].task.allowance), task.rng.random(n_var)
            trials.append(Evolution(task, start, RESTART_SIGMA, default_size(n_var)))
            return trials[1]
        self._is_done, self._trials = True, []
        # Other groups may have gained in between, so each is measured from its own turn's best.
        lags = [s.found.feasible_value - s.task.best.feasible_value for s in trials if s.found]
        if len(lags) == 2 and not lags[0] < lags[1]:
            return None
        task = task.within(min(int(BULK_SHARE * task.allowance), BULK_EACH * n_var))
        return DifferentialEvolution(task, BULK_GENERATIONS, JOINING_SHARE)


class DifferentialEvolution(Searcher):
    """One run of L-SHADE (Tanabe and Fukunaga, 2014), which follows many basins at once."""

    doing = "differ"

    def __init__(self, task: Task, generations: int = GENERATIONS, joins: float = np.inf) -> None:
        """The run's best point joins the population after the share `joins` of the allowance."""
        super().__init__(task)
        self._joins = joins
        largest = MOST_SIZE + MOST_SIZE_EACH * task.n_var
        self._first_size = int(np.clip(task.allowance // generations, 2 * LAST_SIZE, largest))
        self._scales = np.full(N_MEMORIES, FIRST_SCALE)
        self._rates = np.full(N_MEMORIES, FIRST_RATE)
        self._slot, self._archive = 0, np.empty((0, task.n_var))

    def _start(self) -> Batch:
        self._U = self.task.rng.random((self._first_size, self.task.n_var))
        return Batch(self._U, self._begin)

    def _begin(self, told: Points) -> Batch | Stop:
        self._value, self._violation = told.value.copy(), told.violation.copy()
        return self._breed()

    def _breed(self) -> Batch | Stop:
        rng, progress = self.task.rng, self.spent / self.task.allowance
        size = max(LAST_SIZE, round(self._first_size + (LAST_SIZE - self._first_size) * progress))
        if progress > self._joins:
            best, self._joins = self.task.best, np.inf
            self._U[-1], self._value[-1] = best.u, best.point.value[0]
            self._violation[-1] = best.point.violation[0]
        keep = ranking.best_first(self._value, self._violation)[:size]
        self._value, self._violation = self._value[keep], self._violation[keep]
        self._U = U = self._U[keep]
        if self._has_converged():
            return Stop.CONVERGED
        n_var = self.task.n_var
        slot = rng.integers(N_MEMORIES, size=size)
        scales = self._scales[slot] + SETTINGS_SCATTER * rng.standard_cauchy(size)
        self._scale = np.abs(scales).clip(0.01, 1)
        self._rate = np.clip(self._rates[slot] + SETTINGS_SCATTER * rng.standard_normal(size), 0, 1)
        donors = np.vstack([U, self._archive])
        choices = np.array([[max(2, size // ELITE_DIVISOR)], [size], [len(donors)]])
        elite, first, second = (rng.random((3, size)) * choices).astype(int)
        V = U + self._scale[:, None] * (U[elite] - U + U[first] - donors[second])
        crossed = rng.random((size, n_var)) < self._rate[:, None]
        crossed[np.arange(size), rng.integers(n_var, size=size)] = True
        V = np.where(crossed, V, U)
        self._trials = np.where(V < 0, U / 2, np.where(V > 1, (U + 1) / 2, V))
        return Batch(self._trials, self._replace)

    def _has_converged(self) -> bool:
        lowest, spread = self._value[0], self._value[len(self._value) // 2] - self._value[0]
        if self._violation[0] > 0 or lowest == np.inf:
            return bool(np.ptp(self._U, axis=0).max() < COLLAPSED_WIDTH)
        behind = lowest - self.task.best.feasible_value
        return not abs(spread) > max(self.task.resolution(lowest), HOPELESS_SPREAD * behind)

    def _replace(self, told: Points) -> Batch | Stop:
        size = len(told)
        value = np.append(told.value, self._value)
        place = ranking.best_first(value, np.append(told.violation, self._violation)).argsort()
        won = place[:size] < place[size:]
        relief, fall = self._violation - told.violation, self._value - told.value
        gain = np.where(self._violation > 0, relief, fall)
        self._remember(np.where(won & np.isfinite(gain), np.maximum(gain, 0), 0))
        self._archive = np.vstack([self._U[won], self._archive])[:size]
        self._U = np.where(won[:, None], self._trials, self._U)
        self._value = np.where(won, told.value, self._value)
        self._violation = np.where(won, told.violation, self._violation)
        return self._breed()

    def _remember(self, gain: np.ndarray) -> None:
        """Move one remembered scale and rate towards the Lehmer means of those that gained."""
        if gain.any():
            weights = gain / gain.max()
            for memory, used in ((self._scales, self._scale), (self._rates, self._rate)):
                mean = weights @ used**2 / max(weights @ used, 1e-300)
                memory[self._slot] = (memory[self._slot] + mean) / 2
            self._slot = (self._slot + 1) % (N_MEMORIES - 1)
