"""Spreading and refining a front cheaply, by children of the points next to its gaps."""

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import Batch, Searcher, Stop, Task
from pymoo_oa.core.points import Points

from .forecast import rounded_at_random
from .outline import Outline

MOVES = ("between", "beyond", "differ", "one", "graft", "jitter")  # tuned: see `Brood`
LEAST_SHARE = 0.04  # tuned: of a generation, for each move
FADING = 0.7  # tuned: the weight that a move's record keeps after each generation
AT_ENDS = 0.1  # tuned: the share of parents that are the best or the worst in some objective
LOOKED_AT = 4  # tuned: points of the front for each child, with three objectives or more


class Record:
    """How well each move has done lately, which sets its share of the next generation."""

    def __init__(self) -> None:
        self._merits = np.full(len(MOVES), 1 / len(MOVES))

    @property
    def shares(self) -> np.ndarray:
        return LEAST_SHARE + (1 - LEAST_SHARE * len(MOVES)) * self._merits

    def note(self, moves: np.ndarray, gains: np.ndarray) -> None:
        tried = np.bincount(moves, minlength=len(MOVES))
        rates = np.bincount(moves, np.maximum(gains, 0), len(MOVES)) / np.maximum(tried, 1)
        if rates.any():
            self._merits += (1 - FADING) * (rates / rates.sum() - self._merits)


class Brood:
    """Makes children of a front's points, by the moves that `MOVES` names.

    `labels` gives each variable's group. Variables of different groups do not interact.
    """

    def __init__(self, task: Task, outline: Outline, labels: np.ndarray, size: int) -> None:
        self._task, self._rng, self._outline, self._labels = task, task.rng, outline, labels
        self._pairs, sizes = outline.gaps(LOOKED_AT * size, task.rng)
        self._odds = np.sqrt(sizes) / np.sqrt(sizes).sum()

    def children(self, counts: np.ndarray) -> np.ndarray:
        """Return so many children by each move, as allowed places in the unit cube."""
        task, made = self._task, []
        for name, count in zip(MOVES, counts, strict=True):
            pairs = self._widest(count) if name == "between" else self._drawn(count)
            made.append(getattr(self, f"_{name}")(*map(self._places, pairs.T)))
        return rounded_at_random(np.vstack(made), task)

    def _places(self, rows: np.ndarray) -> np.ndarray:
        return self._task.frame.unit(self._outline.points.X[rows])

    def _widest(self, count: int) -> np.ndarray:
        return np.vstack([self._pairs[:count], self._drawn(max(count - len(self._pairs), 0))])

    def _drawn(self, count: int) -> np.ndarray:
        """Draw parents, each with a neighbour: mostly at wide gaps, and some at the ends."""
        rng, outline = self._rng, self._outline
        pairs = rng.permuted(rng.choice(self._pairs, count, p=self._odds), axis=1)
        ends = np.append(outline.shares.argmin(axis=0), outline.shares.argmax(axis=0))
        ends = rng.choice(ends, rng.binomial(count, AT_ENDS))
        pairs[: len(ends)] = outline.nearest(outline.shares[ends], 2)[1][:, [0, -1]]
        return pairs

    def _lengths(self, count: int, shortest: float, longest: float) -> np.ndarray:
        return np.exp(self._rng.uniform(np.log(shortest), np.log(longest), (count, 1)))

    def _some(self, count: int) -> np.ndarray:
        """Return a mask of variables for each child: whole groups, if there are several."""
        labels = self._labels if self._labels.any() else np.arange(len(self._labels))
        draws = self._rng.random((count, len(labels)))[:, labels]
        return draws <= np.maximum(self._rng.random((count, 1)), draws.min(axis=1, keepdims=True))

    def _between(self, U: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """Go about halfway to the neighbour. Options have no order, so each is one parent's."""
        shares = self._rng.uniform(0.4, 0.6, (len(U), 1))
        shares = np.where(self._task.frame.is_choice, self._rng.random(U.shape) < 0.5, shares)
        return U + shares * (neighbours - U)

    def _beyond(self, U: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """Go on in the direction from the neighbour, which lengthens a piece of the front."""
        return U + self._lengths(len(U), 0.3, 10) * (U - neighbours) * ~self._task.frame.is_choice

    def _differ(self, U: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Add the difference of two points of the front, or of two recent ones."""
        rng, task = self._rng, self._task
        recent = task.memory.points.X[-20 * task.n_var :]
        X = recent if len(self._outline) < 5 or rng.random() < 0.3 else self._outline.points.X
        first, second = task.frame.unit(X[rng.integers(len(X), size=(2, len(U)))])
        is_moved = self._some(len(U)) | (rng.random((len(U), 1)) < 0.5)
        return U + self._lengths(len(U), 0.1, 1) * (first - second) * is_moved

    def _one(self, U: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Change one variable: to any value, or by a step of any size."""
        rng, task, rows = self._rng, self._task, np.arange(len(U))
        places = rng.integers(task.n_var, size=len(U))
        steps = np.maximum(self._lengths(len(U), 1e-3, 1)[:, 0], task.grid[places])
        stepped = U[rows, places] + steps * rng.choice([-1, 1], len(U))
        is_anywhere = task.frame.is_choice[places] | (rng.random(len(U)) < 0.4)
        U[rows, places] = np.where(is_anywhere, task.anywhere(len(U))[rows, places], stepped)
        return U

    def _graft(self, U: np.ndarray, _: np.ndarray) -> np.ndarray:
        """Take some variables from another point, so that what one has gained reaches the rest."""
        return np.where(self._some(len(U)), self._places(self._drawn(len(U))[::-1, 0]), U)

    def _jitter(self, U: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """Move every variable a little, on about the scale of the distance to the neighbour."""
        sizes = np.sqrt(((U - neighbours) ** 2).mean(axis=1, keepdims=True))
        sizes = np.where(sizes > 0, sizes, self._lengths(len(U), 1e-3, 0.3))
        return U + sizes * self._lengths(len(U), 0.03, 3) * self._rng.standard_normal(U.shape)


class Breeding(Searcher):
    """Runs one generation of children, as many as its allowance, and credits their moves."""

    doing = "breed"

    def __init__(self, task: Task, outline: Outline, labels: np.ndarray, record: Record) -> None:
        super().__init__(task)
        self._outline, self._record = outline, record
        self._brood = Brood(task, outline, labels, task.allowance)

    def spare(self, running: np.ndarray) -> np.ndarray:
        return self._brood.children(self.task.rng.multinomial(1, self._record.shares))[0]

    def _start(self) -> Batch:
        counts = self.task.rng.multinomial(self.task.allowance, self._record.shares)
        self._moves = np.arange(len(MOVES)).repeat(counts)
        return Batch(self._brood.children(counts), self._credit)

    def _credit(self, told: Points) -> Stop:
        gains = self._outline.gains(told.F) * (told.feasible_value < np.inf)
        self._record.note(self._moves, gains)
        return Stop.FINISHED
