"""A store of past evaluations, in which a point can be looked up."""

from typing import Any

import numpy as np

from pymoo_oa.core.points import Points

MOST_BYTES = 100e6
INDEX_BYTES = 130  # what a dict and its two integers take for each point


def keys_of(X: np.ndarray) -> list[int]:
    """Return a 64-bit hash of each row. It differs between processes, so it is never stored."""
    rows = np.add(X, 0.0, order="C")  # which turns −0 into 0
    return list(map(hash, rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()))


class Memory:
    """Evaluated points with their raw outputs. Once it is full, it forgets the older half."""

    _measured: np.ndarray | None = None  # made when the first raw outputs come

    def __init__(self, points: Points) -> None:
        self._X, self._table = points.X[:0], points.table[:0]
        self._size, self._n_obj = 0, points.n_obj
        self.rows: dict[int, int] = {}  # the latest row of each key
        self.add(points)

    @property
    def points(self) -> Points:
        """All the points, oldest first, without their `extras`. It is a view, not a copy."""
        measured = None if self._measured is None else self._measured[: self._size]
        return Points(self._X[: self._size], self._table[: self._size], None, measured, self._n_obj)

    def add(self, points: Points, keys: list[int] | None = None) -> None:
        keys = keys_of(points.X) if keys is None else keys
        n_measured = 0 if points.measured is None else points.measured.shape[1]
        is_first = n_measured > 0 and self._measured is None
        if is_first or self._size + len(keys) > len(self._X):
            self._make_room(len(keys), n_measured)
        start, self._size = self._size, self._size + len(keys)
        self._X[start : self._size], self._table[start : self._size] = points.X, points.table
        if self._measured is not None:
            self._measured[start : self._size] = points.measured if n_measured else np.nan
        self.rows.update(zip(keys, range(start, self._size), strict=True))

    def unseen(self, keys: list[int]) -> list[int]:
        """Return the places of the keys that are new, each only once."""
        first = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
        return sorted(place for key, place in first.items() if key not in self.rows)

    def _make_room(self, wanted: int, n_measured: int) -> None:
        kept = self.points
        n_measured = n_measured if kept.measured is None else kept.measured.shape[1]
        row_bytes = 8 * (kept.X.shape[1] + kept.table.shape[1] + n_measured) + INDEX_BYTES
        capacity = max(int(MOST_BYTES // row_bytes), wanted)
        if len(kept) + wanted > capacity:
            self._size = min(len(kept) // 2, capacity - wanted)
            kept = kept.take(np.arange(len(kept) - self._size, len(kept)))
            self.rows = _index(kept.X)
        size = min(2 * (len(self._X) + wanted), capacity)
        self._X, self._table = (np.empty((size, each.shape[1])) for each in (kept.X, kept.table))
        self._X[: self._size], self._table[: self._size] = kept.X, kept.table
        if n_measured:
            self._measured = np.empty((size, n_measured))
            self._measured[: self._size] = np.nan if kept.measured is None else kept.measured

    def __getstate__(self) -> dict[str, Any]:
        kept = self.points
        arrays = {"_X": kept.X, "_table": kept.table, "_measured": kept.measured}
        return self.__dict__ | arrays | {"rows": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, rows=_index(state["_X"]))


def _index(X: np.ndarray) -> dict[int, int]:
    return dict(zip(keys_of(X), range(len(X)), strict=True))
