"""Spreading and refining a front cheaply, by children of its points."""

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points

from .forecast import rounded_at_random
from .outline import Outline

LEAST_SHARE = 0.03  # tuned: of a generation, for each move
FADING = 0.7  # tuned: the weight that a move's record keeps after each generation
AT_ENDS = 0.1  # tuned: the share of parents that are the best or the worst in some objective
LOOKED_AT = 3  # tuned: points of the front for each child, with three objectives or more
N_SUITORS = 48  # tuned: random points of the front, of which a mate is one of the nearer
N_AVERAGED = 6  # tuned: mates


class Brood:
    """Makes children of a front's points, by the moves in `MOVES`.

    Each move takes the places of parents, of a neighbour of each across a gap, and of their mates,
    which lie near or far on the front. `labels` gives each variable's group of interactions.
    """

    def __init__(self, task: Task, outline: Outline, labels: np.ndarray) -> None:
        self._task, self._rng, self._outline, self._labels = task, task.rng, outline, labels
        self._pairs, self._sizes = outline.gaps(LOOKED_AT * task.allowance, task.rng)
        self._is_ordered = ~task.frame.is_choice

    def children(self, counts: np.ndarray) -> np.ndarray:
        """Return so many children by each move, as allowed places in the unit cube."""
        pairs = self._drawn(counts.sum())
        n_widest = min(counts[0], len(self._pairs))
        pairs[:n_widest] = self._pairs[:n_widest]
        rows = np.split(pairs, counts.cumsum()[:-1])
        made = [
            move(self, *each.T) for move, each in zip(self.MOVES, rows, strict=True) if len(each)
        ]
        return rounded_at_random(np.vstack(made), self._task)

    def _places(self, rows: np.ndarray) -> np.ndarray:
        return self._task.frame.unit(self._outline.points.X[rows])

    def _drawn(self, count: int, power: float = 0.5) -> np.ndarray:
        """Draw parents, each with a neighbour: mostly at wide gaps, and some at the ends."""
        rng, shares, odds = self._rng, self._outline.shares, (self._sizes / self._sizes[0]) ** power
        pairs = rng.permuted(rng.choice(self._pairs, count, p=odds / odds.sum()), axis=1)
        ends = np.append(shares.argmin(axis=0), shares.argmax(axis=0))
        is_end = rng.random(count) < AT_ENDS
        pairs[is_end, 0] = rng.choice(ends, is_end.sum())
        pairs[is_end, 1] = self._mates(pairs[is_end, 0], 1)[:, 0]
        return pairs

    def _mates(self, rows: np.ndarray, count: int) -> np.ndarray:
        """Return `count` rows for each parent, from a stretch of the front of a random length."""
        rng, shares, n = self._rng, self._outline.shares, len(self._outline)
        if self._outline.n_obj == 2:  # the rows are in order
            reach = self._lengths(len(rows), 2, n + 1) * rng.uniform(-1, 1, (len(rows), count))
            mates = np.abs(rows[:, None] + np.rint(reach + np.sign(reach) / 2).astype(int))
            return np.minimum(mates, 2 * (n - 1) - mates).clip(0)  # reflected at both ends
        suitors = rng.integers(n, size=(len(rows), N_SUITORS))
        distances = np.abs(shares[suitors] - shares[rows, None]).sum(axis=2)
        distances[np.arange(N_SUITORS) > self._lengths(len(rows), count, 4 * N_SUITORS)] = np.inf
        return np.take_along_axis(suitors, distances.argsort(axis=1)[:, :count], axis=1)

    def _lengths(self, count: int, shortest: float, longest: float) -> np.ndarray:
        return shortest * (longest / shortest) ** self._rng.random((count, 1))

    def _some(self, count: int) -> np.ndarray:
        """Return a mask of variables for each child: whole groups, if there are several."""
        labels = self._labels if self._labels.any() else np.arange(len(self._labels))
        draws = self._rng.random((count, len(labels)))[:, labels]
        return draws <= np.maximum(self._rng.random((count, 1)), draws.min(axis=1, keepdims=True))

    def _between(self, rows: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """Go about halfway to the neighbour. Options have no order, so each is one parent's."""
        U, shares = self._places(rows), self._rng.uniform(0.4, 0.6, (len(rows), 1))
        shares = np.where(self._is_ordered, shares, self._rng.random(U.shape) < 0.5)
        return U + shares * (self._places(neighbours) - U)

    def _along(self, rows: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Go along the line to a mate, or away from it, which lengthens a piece of the front."""
        U, mates = self._places(rows), self._places(self._mates(rows, 1)[:, 0])
        return U + self._rng.uniform(-1, 1, (len(U), 1)) * (mates - U) * self._is_ordered

    def _average(self, rows: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Take the mean of several mates, in which their errors across the front cancel out."""
        means = self._places(self._mates(rows, N_AVERAGED)).mean(axis=1)
        return np.where(self._is_ordered, means, self._places(rows))

    def _differ(self, rows: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Add the difference of two mates, or of two recent points."""
        rng, task, count = self._rng, self._task, len(rows)
        recent = task.memory.points.X[-20 * task.n_var :]
        others = task.frame.unit(recent[rng.integers(len(recent), size=(count, 2))])
        is_mated = rng.random((count, 1, 1)) < 0.7 * (len(self._outline) > 4)
        others = np.where(is_mated, self._places(self._mates(rows, 2)), others)
        is_moved = self._some(count) | (rng.random((count, 1)) < 0.5)
        steps = self._lengths(count, 0.1, 1) * (others[:, 0] - others[:, 1])
        return self._places(rows) + steps * is_moved

    def _one(self, rows: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Change one variable: to any value, or by a step of any size."""
        rng, task, U, each = self._rng, self._task, self._places(rows), np.arange(len(rows))
        places = rng.integers(task.n_var, size=len(U))
        steps = np.maximum(self._lengths(len(U), 1e-3, 1)[:, 0], task.grid[places])
        stepped = U[each, places] + steps * rng.choice([-1, 1], len(U))
        is_anywhere = task.frame.is_choice[places] | (rng.random(len(U)) < 0.4)
        U[each, places] = np.where(is_anywhere, task.anywhere(len(U))[each, places], stepped)
        return U

    def _graft(self, rows: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Take variables from a point that stands out, so that what it gained reaches the rest.

        Half the time they are those that vary least on the front, and so are the same for all.
        """
        rng, U, count = self._rng, self._places(rows), len(rows)
        spread = U.std(axis=0)
        is_steady = spread < rng.uniform(0.2, 1, (count, 1)) * spread.max()
        is_taken = np.where(rng.random((count, 1)) < 0.5, is_steady, self._some(count))
        return np.where(is_taken, self._places(self._drawn(count, power=2)[:, 0]), U)

    def _jitter(self, rows: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Move every variable a little, by a share of the distance to a mate."""
        U, mates = self._places(rows), self._places(self._mates(rows, 1)[:, 0])
        sizes = np.sqrt(((U - mates) ** 2).mean(axis=1, keepdims=True))
        sizes = np.where(sizes > 0, sizes, self._lengths(len(U), 1e-3, 0.3))
        return U + sizes * self._lengths(len(U), 0.03, 1) * self._rng.standard_normal(U.shape)

    MOVES = (_between, _along, _average, _differ, _one, _graft, _jitter)


class Record:
    """How well each move has done lately, which sets its share of the next generation."""

    def __init__(self) -> None:
        self._merits = np.full(len(Brood.MOVES), 1 / len(Brood.MOVES))

    @property
    def shares(self) -> np.ndarray:
        return LEAST_SHARE + (1 - LEAST_SHARE * len(self._merits)) * self._merits

    def note(self, counts: np.ndarray, gains: np.ndarray) -> None:
        moves = np.arange(len(counts)).repeat(counts)
        rates = np.bincount(moves, np.maximum(gains, 0), len(counts)) / np.maximum(counts, 1)
        if rates.any():
            self._merits += (1 - FADING) * (rates / rates.sum() - self._merits)


class Breeding(Searcher):
    """Runs one generation of children, as many as its allowance, and credits their moves."""

    doing = "breed"

    def __init__(self, task: Task, outline: Outline, labels: np.ndarray, record: Record) -> None:
        super().__init__(task)
        self._outline, self._record, self._brood = outline, record, Brood(task, outline, labels)

    def spare(self, running: np.ndarray) -> np.ndarray:
        return self._brood.children(self.task.rng.multinomial(1, self._record.shares))[0]

    def _start(self) -> Batch:
        self._counts = self.task.rng.multinomial(self.task.allowance, self._record.shares)
        return Batch(self._brood.children(self._counts), self._credit)

    def _credit(self, told: Points) -> Stop:
        self._record.note(
            self._counts, self._outline.gains(told.F) * (told.feasible_value < np.inf)
        )
        return Stop.FINISHED
