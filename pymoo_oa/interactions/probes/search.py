"""The links of a large problem, by testing each variable against sets and halving them."""

import numpy as np

from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Groups, Probe


class LinkSearch(Probe):
    """Find the groups, and a sparse graph's edges, in about n log₂ n evaluations.

    A path leads from `base` to `moved`, one variable at a time. The effect of moving a later
    variable changes along the path only where one that it is linked with moves. Bisection finds
    those places, for all variables at once. Without links, that takes 2n evaluations.

    A variable with more than `max_links` links to earlier ones follows just one. Further passes
    then test it only against other groups, until no group grows; the pairs inside such a group stay
    `undecided`. Pairs inside the given `groups` are not tested. See `Probe` for how to run it.
    """

    def __init__(
        self,
        base: np.ndarray,
        moved: np.ndarray,
        groups: Groups = (),
        *,
        max_links: int = 4,
        errors: ErrorModel | None = None,
    ) -> None:
        super().__init__(base, moved, groups, errors=errors)
        self.max_links = max_links
        self._batch = self._start_pass()

    def _start_pass(self) -> np.ndarray:
        self._order = self._active[np.argsort(self.labels[self._active], kind="stable")]
        labels = self.labels[self._order]
        group_start = np.searchsorted(labels, labels)
        places = np.flatnonzero(group_start)
        # A test is a variable's place in the order, against the stretch of the path low … high.
        self._tests = np.column_stack([places, np.zeros_like(places), group_start[places]])
        self._ends = np.empty((0, 2, 0))  # the values at low and high with that variable moved too
        self._path: np.ndarray | None = None
        self._n_found = np.zeros(len(labels), dtype=int)
        self._crowded = np.zeros(len(labels), dtype=bool)
        self._links_before = len(self.pairs)
        if not len(places):
            return self._masks(0)
        self._off_path = group_start[places] < places  # the others' high ends lie on the path
        return np.vstack(
            [
                self._along_path(np.arange(len(labels) + 1)),
                self._along_path(self._tests[:, 1], places),
                self._along_path(self._tests[self._off_path, 2], places[self._off_path]),
            ]
        )

    def _advance(self, Y: np.ndarray) -> np.ndarray:
        place, low, high = self._tests.T
        if self._path is None:
            self._path, at_low, rest = np.split(Y, np.cumsum([len(self._order) + 1, len(place)]))
            self._ends = np.stack([at_low, self._path[place + 1]], axis=1)
            self._ends[self._off_path, 1] = rest
        else:
            middle = self._middles()
            self._tests = np.hstack([[place, low, middle], [place, middle, high]]).T
            self._ends = np.hstack([[self._ends[:, 0], Y], [Y, self._ends[:, 1]]]).swapaxes(0, 1)
        self._sift(self._path)

        if len(self._tests):
            return self._along_path(self._middles(), self._tests[:, 0])
        if self._crowded.any() and len(self.pairs) > self._links_before:
            return self._start_pass()
        return self._masks(0)

    def _sift(self, path: np.ndarray) -> None:
        """Record what the tests have settled, and keep those that need halving."""
        place, low, high = self._tests.T
        corners = np.concatenate([path[self._tests[:, 1:]], self._ends], axis=1)
        linked, clear = self._verdicts(corners)
        for variable, start, stop in self._tests[clear]:
            self._clear(self._order[variable], self._order[start:stop])

        found = linked & (high - low == 1)
        contexts = [self._order[:length] for length in low[found]]
        self._link(self._order[np.column_stack([low, place])[found]], corners[found], contexts)
        np.add.at(self._n_found, place[found], 1)

        live = np.flatnonzero(linked & ~found)
        n_live = np.bincount(place[live], minlength=len(self._order))
        self._crowded |= (n_live > 0) & (self._n_found + n_live > self.max_links)
        is_first = np.isin(live, live[np.unique(place[live], return_index=True)[1]])
        live = live[is_first | ~self._crowded[place[live]]]
        self._tests, self._ends = self._tests[live], self._ends[live]

    def _middles(self) -> np.ndarray:
        return self._tests[:, 1:].sum(axis=1) // 2

    def _along_path(self, lengths: np.ndarray, also: np.ndarray | None = None) -> np.ndarray:
        """Points with the first `lengths` variables of the order moved, and those at `also`."""
        batch = self._masks(len(lengths))
        batch[:, self._order] = np.arange(len(self._order)) < lengths[:, None]
        if also is not None:
            batch[np.arange(len(also)), self._order[also]] = True
        return batch
