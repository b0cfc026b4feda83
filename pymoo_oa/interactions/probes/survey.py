"""The search for links that tests each pair of variables on its own."""

import numpy as np

from pymoo_oa.core.points import MOST_CELLS
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Probe


class Survey(Probe):
    """Tests every pair, or the given `pairs`. See `Probe` for how to run it.

    The pairs share the base point and the single moves, so all of them take n(n + 1)/2 + 1
    evaluations. A pair whose single move failed is not tried.
    """

    def __init__(
        self,
        base: np.ndarray,
        moved: np.ndarray,
        *,
        pairs: np.ndarray | None = None,
        errors: ErrorModel | None = None,
    ) -> None:
        super().__init__(base, moved, errors=errors)
        if pairs is None:
            pairs = np.column_stack(np.triu_indices(self.n_var, 1))
        self._waiting = pairs[np.isin(pairs, self._active).all(axis=1)]
        self._singles = np.unique(self._waiting)
        self._alone: np.ndarray | None = None  # the values with each variable moved; then with none
        self.tested: list[tuple[np.ndarray, np.ndarray]] = []  # pairs and corners, linked or not
        if len(self._waiting):
            self._batch = self._masks(1 + len(self._singles))
            self._batch[1 + np.arange(len(self._singles)), self._singles] = True

    def _advance(self, Y: np.ndarray) -> np.ndarray:
        if self._alone is None:
            self._alone = np.full((self.n_var + 1, Y.shape[1]), np.nan)
            self._alone[[-1, *self._singles]] = Y
            self._note_moves(self._singles, np.stack(np.broadcast_arrays(Y[0], Y[1:]), axis=1))
            usable = ~np.isnan(self._alone[self._waiting] + 0 * Y[0]).any(axis=1)
            self._waiting = self._waiting[usable.any(axis=1)]
        else:
            pairs, self._waiting = np.split(self._waiting, [len(Y)])
            neither = np.broadcast_to(self._alone[-1], Y.shape)
            corners = np.stack([neither, *self._alone[pairs.T], Y], axis=1)
            self.tested.append((pairs, corners))
            linked, clear = self._verdicts(corners)
            self._link(pairs[linked], corners[linked], [self._singles[:0]] * linked.sum())
            self._clear(*pairs[clear].T)

        pairs = self._waiting[: max(1, MOST_CELLS // self.n_var)]
        batch = self._masks(len(pairs))
        np.put_along_axis(batch, pairs, True, axis=1)
        return batch
