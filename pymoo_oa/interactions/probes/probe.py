"""The base class of the tests for links between variables."""

from collections.abc import Iterable, Sequence

import numpy as np

from pymoo_oa.interactions.probes.contrasts import SWAPPED, ErrorModel, corner_points
from pymoo_oa.numerics import graph

Groups = Iterable[Sequence[int] | np.ndarray]


class Probe:
    """Looks for links among points that take each variable's value from one of two points.

    Those are `base` and `moved`. A variable with the same value in both is left out.

    Until `done`, evaluate `ask()` and pass the values to `tell`, a row for each point and a column
    for each output, with NaN or infinity for failures. `ask` changes nothing, so it can be
    repeated. The results can be read at any moment, so a caller who runs out of evaluations can
    tell NaN for the rest of a batch and stop.

    Parameters
    ----------
    groups
        Variables that are already known to belong together.
    errors
        The model of the values' error. Pass a new one to declare constraints or a measured error.

    Attributes
    ----------
    pairs
        The linked pairs i < j that were found, a row for each.
    corners
        The four values of each pair's test; see `contrasts`.
    cleared
        n × n booleans: the pairs that were tested and showed no link.
    """

    def __init__(
        self,
        base: np.ndarray,
        moved: np.ndarray,
        groups: Groups = (),
        *,
        errors: ErrorModel | None = None,
    ) -> None:
        self.base, self.moved = np.array(base), np.array(moved)
        self.n_var = len(self.base)
        self.errors = errors or ErrorModel(self.n_var)
        self.labels = graph.labels_of(groups, self.n_var)
        self.pairs = np.empty((0, 2), dtype=int)
        self.corners = np.empty((0, 4, 0))
        self.cleared = np.zeros((self.n_var, self.n_var), dtype=bool)
        self._moves: dict[int, np.ndarray] = {}  # the values before and after each single move
        self._contexts: list[np.ndarray] = []  # the other variables moved in each pair's test
        self._active = np.flatnonzero(self.base != self.moved)
        self._batch = self._masks(0)  # which variables each of the next points moves

    @property
    def done(self) -> bool:
        return not len(self._batch)

    def ask(self) -> np.ndarray:
        return np.where(self._batch, self.moved, self.base)

    def tell(self, Y: np.ndarray) -> None:
        Y = np.asarray(Y, dtype=float)
        if self.done or len(Y) != len(self._batch):
            raise ValueError(f"expected the values of {len(self._batch)} points, got {len(Y)}")
        Y = np.where(np.isfinite(Y), Y, np.nan).reshape(len(Y), -1)
        self.errors.observe(Y)
        self._batch = self._advance(Y)

    @property
    def groups(self) -> list[list[int]]:
        """The groups that were given, joined by the links found. Every variable is in one."""
        return graph.groups_of(self.labels)

    @property
    def interacts(self) -> np.ndarray:
        """A boolean matrix of the pairs that were found to be linked."""
        found = np.zeros((self.n_var, self.n_var), dtype=bool)
        if len(self.pairs):
            found[tuple(self.pairs[(self.sizes > 0).any(axis=1)].T)] = True
        return found | found.T

    @property
    def sizes(self) -> np.ndarray:
        """The size of each link found, with a column for each output."""
        return self.errors.sizes(self.corners) if len(self.pairs) else np.empty((0, 0))

    @property
    def undecided(self) -> np.ndarray:
        """A boolean matrix of the pairs that are neither linked nor cleared."""
        return ~(self.interacts | self.cleared | np.eye(self.n_var, dtype=bool))

    @property
    def clarity(self) -> np.ndarray:
        """The effect of each variable's own move, in units of the error. NaN if it made none."""
        clarity = np.full(self.n_var, np.nan)
        if self._moves:
            values = np.array(list(self._moves.values()))
            with np.errstate(all="ignore"):
                effects = abs(values[:, 1] - values[:, 0])
                ratios = effects / self.errors.threshold(self.errors.largest)
            clarity[list(self._moves)] = np.fmax.reduce(np.where(effects == 0, 0, ratios), axis=1)
        return clarity

    def start(self, link: int) -> np.ndarray:
        """Return the point, with neither of its variables moved, at which a link was tested."""
        context = self._contexts[link]
        if not len(context):
            return self.base
        start = self.base.astype(np.result_type(self.base, self.moved))
        start[context] = self.moved[context]
        return start

    def points(self, link: int) -> np.ndarray:
        """Return the four points at which a link was tested."""
        return corner_points(self.start(link), self.moved, self.pairs[link])

    def _advance(self, Y: np.ndarray) -> np.ndarray:
        """Take the values of the last batch, and return the masks of the next one's moves."""
        raise NotImplementedError

    def _masks(self, n_points: int) -> np.ndarray:
        return np.zeros((n_points, self.n_var), dtype=bool)

    def _verdicts(self, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which tests show a link, and which show none. A failed test is in neither."""
        sizes = self.errors.sizes(corners)
        return (sizes > 0).sum(axis=-1) > 0, (sizes == 0).all(axis=-1)

    def _link(self, pairs: np.ndarray, corners: np.ndarray, contexts: list[np.ndarray]) -> None:
        """Record linked pairs, with their tests' values and the other variables that were moved."""
        if not len(pairs):
            return
        backwards = pairs[:, 0] > pairs[:, 1]
        corners = np.where(backwards[:, None, None], corners[:, SWAPPED], corners)
        self._contexts += contexts
        self.corners = np.concatenate([self.corners, corners]) if len(self.pairs) else corners
        self.pairs = np.concatenate([self.pairs, np.sort(pairs, axis=1)])
        self.labels = graph.merged(self.labels, pairs)

    def _note_moves(self, variables: np.ndarray, values: np.ndarray) -> None:
        self._moves.update(zip(variables.tolist(), values, strict=True))

    def _clear(self, first: np.ndarray, second: np.ndarray) -> None:
        """Record that variables do not interact. The two arrays of indices broadcast."""
        self.cleared[first, second] = self.cleared[second, first] = True
