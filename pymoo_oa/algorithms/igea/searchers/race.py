"""Choosing among a few noisy designs, with the repeats spent where they decide the choice."""

from itertools import product

import numpy as np

from pymoo_oa.core.estimates import Estimates
from pymoo_oa.core.memory import keys_of
from pymoo_oa.core.points import Points

from .base import Batch, Searcher, Task

MOST_RACED = 100  # tuned: designs; among more, a search that uses their order does better
RUNS_FOR_OPTION = 15  # tuned: the least budget for each combination of options that is raced
FIRST_RUNS = 2  # derived: the fewest runs of a design that show its scatter
BATCH_SHARE = 0.05  # tuned: each batch adds this share to the runs so far
LEAST_BATCHES = 6  # tuned: in a race, however many runs came before it
LEAST_FOR_NOISE = 4  # tuned: runs of the leader, for its scatter to stand for the noise
N_DRAWS = 100  # tuned: the guesses at the true means from which a batch is chosen
EXAGGERATIONS = (1, 2, 4, 8)  # tuned: of the errors, until some guess has another winner
LEADER_SHARES = (0.2, 0.8)  # tuned: the least and the most of the runs that go to the leader


def raced(task: Task) -> np.ndarray:
    """Mark the variables whose values are so few that a race can try every combination of them.

    That is all of them in a small space, or else the choices and switches, or else none.
    """
    frame, budget = task.frame, len(task.memory.points) + task.allowance
    if frame.size <= min(MOST_RACED, budget / FIRST_RUNS):
        return np.full(task.n_var, True)
    is_option = frame.is_choice | (frame.grid == 1)
    return is_option & (frame.only(is_option).size <= min(MOST_RACED, budget / RUNS_FOR_OPTION))


def contenders(task: Task) -> np.ndarray:
    """Return the best point with each combination of options, and the best design run with each."""
    frame = task.frame.only(raced(task))
    U = np.array(list(product(*(np.arange(0, 1 + step / 2, step) for step in frame.grid))))
    X = np.tile(task.origin, (len(U), 1))
    X[:, frame.variables] = frame.values(U)
    estimates = Estimates(task.memory.points, task.n_equalities)
    known = estimates.X[estimates.best_first()]
    best_with_each = known[np.unique(known[:, frame.variables], True, axis=0)[1]]
    return np.unique(np.vstack([X, best_with_each]), axis=0)


class Race(Searcher):
    """Repeats the leading design, and those that could still turn out to be better.

    It guesses every design's true means at random, as their errors allow. Each guess in which the
    leader loses earns a run, for the leader or for that winner, mostly for the less certain one.
    This is Russo's top-two Thompson sampling, with the scatter of each design learnt on the way.
    """

    doing, repeats, takes_spares = "race", True, True

    def __init__(self, task: Task, designs: np.ndarray, head_start: int = 0) -> None:
        """The best point joins the `designs`, and first gets `head_start` runs."""
        super().__init__(task)
        self._designs = np.unique(np.vstack([task.origin, designs]), axis=0)
        self._head_start, known = head_start, task.memory.points
        self._runs = known.take(np.flatnonzero(np.isin(keys_of(known.X), keys_of(self._designs))))

    def points(self, U: np.ndarray) -> np.ndarray:
        """Return the batch as it is. It holds exact points, since a repeat must be exact."""
        return U

    def spare(self, running: np.ndarray) -> np.ndarray:
        return self._deciding(Estimates(self._runs, self.task.n_equalities), 1)[0]

    def _take_spare(self, told: Points) -> None:
        self._runs = Points.join([self._runs, told])

    def _start(self) -> Batch:
        counts = np.equal.outer(keys_of(self._designs), keys_of(self._runs.X)).sum(axis=1)
        rounds = [self._designs[counts <= done] for done in range(FIRST_RUNS)]
        X = np.vstack([np.tile(self.task.origin, (self._head_start, 1)), *rounds])
        return Batch(X, self._go_on) if len(X) else self._go_on(self._runs.take([]))

    def _go_on(self, told: Points) -> Batch:
        self._runs = Points.join([self._runs, told])
        estimates = Estimates(self._runs, self.task.n_equalities)
        if len(estimates.X):
            leader = estimates.best_first()[0]
            self.answer = self.task.sample(estimates.of(leader).point)
            scatter = estimates.deviations[leader] * (estimates.counts[leader] >= LEAST_FOR_NOISE)
            self.noises = np.where((scatter > 0) & (scatter < np.inf), scatter, self.noises)
        size = min(BATCH_SHARE * len(self.task.memory.points), self.task.allowance / LEAST_BATCHES)
        return Batch(self._deciding(estimates, max(int(size), 1)), self._go_on)

    def _deciding(self, estimates: Estimates, count: int) -> np.ndarray:
        """Return designs to run next. While none has worked, they are drawn evenly."""
        rng, errors = self.task.rng, estimates.errors
        if not len(errors):
            return rng.choice(self._designs, count)
        leader, freedom = estimates.best_first()[0], np.maximum(estimates.counts - 1, 1)
        luck = errors * rng.standard_t(freedom[:, None], (N_DRAWS, *errors.shape))
        for times in EXAGGERATIONS:
            guesses = estimates.means + times * luck
            violations = self.task.violations(np.vstack(guesses)).reshape(N_DRAWS, -1)
            winners = np.lexsort((guesses[..., 0], violations))[:, 0]
            if len(upsets := np.flatnonzero(winners != leader)):
                break
        else:
            return estimates.X[[leader] * count]
        drawn = rng.choice(upsets, count)
        rivals = winners[drawn]
        # The doubt lies with the leader if it broke a limit, and with a rival that may break one.
        doubt = np.nan_to_num(errors[leader, 0] / (errors[leader, 0] + errors[rivals, 0]), nan=0.5)
        doubt[self.task.violations(estimates.cautious[rivals]) > 0] = 0
        doubt[violations[drawn, leader] > 0] = 1
        is_leaders = rng.random(count) < np.clip(doubt, *LEADER_SHARES)
        return estimates.X[np.where(is_leaders, leader, rivals)]
