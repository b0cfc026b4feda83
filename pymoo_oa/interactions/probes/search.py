"""The search for links among many variables, by testing each against sets and halving those."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Groups
from pymoo_oa.interactions.probes.split import SplitTest

SMALLEST_WAVE, LARGEST_WAVE = 8, 128  # variables that are searched side by side
NEAR = 8  # places: one link this far back makes that distance likely; further back it takes three
WEAK_EFFECT = 30  # times the error: a variable with less effect may have links just at the error
NO_VARIABLE = -1


class StretchTest(NamedTuple):
    """A test for a link between one variable and those from `low` up to `high` on a path."""

    variable: int
    low: int
    high: int
    limit: int = 0  # on the path of hubs: the variable's first link comes before this


class PathPoint(NamedTuple):
    """The point at which the first `length` variables of a path are moved, and `also` one more."""

    of_hubs: bool
    length: int
    also: int


class LinkSearch(SplitTest):
    """Finds the groups, and all the links if they are few. See `Probe` for how to run it.

    A path leads from `base` towards `moved`, one variable at a time. The effect of moving a new
    variable changes along the path only where one that it is linked with moves. Bisection finds
    those places. A variable costs 2 evaluations, and each link up to log₂ n more.

    A variable with more than `max_links` links follows just one, whose other end becomes the hub
    of a dense group. Later variables try a path of the hubs first, and stop at a link: among k
    dense groups that takes 1 + log₂ k evaluations. A test of the split then covers what was
    skipped between groups, and the skipped pairs inside them, or among weak ones, stay
    `undecided`.

    The variables come in waves, so that each wave can look first where the last ones found links.
    Pairs inside the given `groups` are not sought.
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
        self.max_links = max_links
        super().__init__(base, moved, groups, errors=errors)

    def _start(self) -> np.ndarray:
        self._given = self.labels
        self._waiting = self._by_group()
        self._path = self._hubs = self._missed = self._waiting[:0]
        self._tests: list[StretchTest] = []
        self._at_hubs = self._skipped_some = self._splitting = False
        self._values: dict[PathPoint, np.ndarray] = {}
        self._partners: dict[int, list[int]] = {}
        self._crowded: list[int] = []  # the variables of this wave that have too many links
        self._since_crowded = 0
        # Where links were found of late: at each hub or at none, and at each distance back.
        self._hub_counts, self._distance_counts = np.zeros(1), np.zeros(self.n_var)
        return self._next_batch()

    def _advance(self, Y: np.ndarray) -> np.ndarray:
        if self._splitting:
            return super()._advance(Y)
        for point, values in zip(self._asked, Y, strict=True):
            self._values[point] = values
        return self._next_batch()

    def _next_batch(self) -> np.ndarray:
        while self._tests or len(self._missed) or len(self._waiting):
            if not self._tests:
                self._tests = self._extend_path() if len(self._missed) else self._next_wave()
                continue
            points = [point for test in self._tests for point in self._corners_of(test)]
            self._asked = [point for point in dict.fromkeys(points) if point not in self._values]
            if self._asked:
                return self._masks_of(self._asked)
            values = np.array([self._values[point] for point in points])
            self._tests = self._sift(values.reshape(len(self._tests), 4, -1))
        self._splitting, self._values = True, {}
        return self._split(self._weak_as_one()) if self._skipped_some else self._masks(0)

    def _weak_as_one(self) -> np.ndarray:
        """Return the groups' labels, with all groups of weak variables merged into one.

        Links near the error come and go, so tracing them would never end.
        """
        clarity, labels = self.clarity, self.labels.copy()
        for group in self.groups:
            if 0 < np.median(clarity[group]) < WEAK_EFFECT:
                labels[group] = NO_VARIABLE
        return labels

    def _next_wave(self) -> list[StretchTest]:
        """Take the next few variables, and return their tests against the hubs.

        Waves are small while dense groups turn up, since a group is costly until it has a hub.
        """
        self._since_crowded *= not self._crowded
        self._appoint_hubs()
        size = np.clip(self._since_crowded // 2, SMALLEST_WAVE, LARGEST_WAVE)
        wave, self._waiting = np.split(self._waiting, [size])
        self._since_crowded += size
        self._hub_counts, self._distance_counts = self._hub_counts / 2, self._distance_counts / 2
        self._at_hubs, self._missed = True, wave
        strangers = wave[np.bincount(self._given)[self._given[wave]] == 1].tolist()
        return self._among_hubs([(variable, 0, len(self._hubs) + 1) for variable in strangers])

    def _appoint_hubs(self) -> None:
        """Give each newly found dense group a hub, which stands for it in later tests."""
        for variable in self._crowded:
            if variable in self._partners and self.labels[variable] not in self.labels[self._hubs]:
                self._hubs = np.append(self._hubs, self._partners[variable][0])
                self._hub_counts = np.insert(self._hub_counts, -1, SMALLEST_WAVE)
        self._crowded = []

    def _extend_path(self) -> list[StretchTest]:
        """Add to the path the variables with no link to a hub, and return their first tests."""
        wave, self._missed = self._missed, self._missed[:0]
        self._at_hubs, self._path = False, np.append(self._path, wave)
        self._hub_counts[-1] += len(wave)
        ends = np.searchsorted(self._given[self._path], self._given[wave])
        return [StretchTest(v, 0, end) for v, end in zip(wave.tolist(), ends.tolist(), strict=True)]

    def _sift(self, corners: np.ndarray) -> list[StretchTest]:
        """Record what the latest tests have settled, and return the tests to make next."""
        path = self._hubs if self._at_hubs else self._path
        variable, low, high, _ = np.array(self._tests).T
        self._note_moves(variable[low == 0], corners[low == 0][:, [0, 2]])
        linked, clear = self._verdicts(corners)
        for k in np.flatnonzero(clear):
            self._clear(variable[k], path[low[k] : high[k]])
        found = linked & (high - low == 1)
        pairs = np.column_stack([path[low[found]], variable[found]])
        self._link(pairs, corners[found], [path[:length] for length in low[found]])
        # Where every link is sought, halving gets round a single failed point.
        is_hidden = (np.isnan(corners).any(axis=2).sum(axis=1) == 1) & (high - low > 1)
        is_live = (linked & ~found) | (is_hidden & (self.max_links >= self.n_var))
        live = [self._tests[k] for k in np.flatnonzero(is_live)]

        if self._at_hubs:
            self._missed = self._missed[~np.isin(self._missed, variable[found])]
            np.add.at(self._hub_counts, low[found], 1)
            passed = [self._tests[k] for k in np.flatnonzero(clear)]
            return self._among_hubs(
                [(test.variable, test.low, test.high) for test in live]
                + [(test.variable, test.high, test.limit) for test in passed]
            )
        for (partner, each), place in zip(pairs.tolist(), low[found], strict=True):
            self._partners.setdefault(each, []).append(partner)
            self._distance_counts[self._place(each) - place] += 1
        return [half for test in self._worth_following(live) for half in self._halves_of(test)]

    def _among_hubs(self, ranges: list[tuple[int, int, int]]) -> list[StretchTest]:
        """Return the tests that halve the ranges of hubs in which variables may have a link.

        Each range is a variable, a first hub and a limit. One past the last hub stands for no link.
        """
        weights = self._hub_counts + 1
        return [
            StretchTest(variable, low, low + _middle(weights[low:limit]), limit)
            for variable, low, limit in ranges
            if low < min(limit, len(self._hubs))
        ]

    def _worth_following(self, live: list[StretchTest]) -> list[StretchTest]:
        """Return the tests to go on with. A variable with too many links keeps only one."""
        kept, n_live = [], Counter(test.variable for test in live)
        satisfied = set(self._partners.keys() & n_live.keys())
        for test in live:
            variable = test.variable
            n_links = len(self._partners.get(variable, ())) + n_live[variable]
            if n_links > self.max_links and variable not in self._crowded:
                self._crowded.append(variable)
                self._skipped_some = True
            if variable not in self._crowded or variable not in satisfied:
                kept.append(test)
                satisfied.add(variable)
        return kept

    def _halves_of(self, test: StretchTest) -> tuple[StretchTest, StretchTest]:
        """Split a test's stretch in two parts, which are about equally likely to hold the link."""
        variable, low, high, _ = test
        place = self._place(variable)
        counts = self._distance_counts
        usual = np.where((np.arange(self.n_var) <= NEAR) | (counts > 2), counts, 0)
        elsewhere = (counts.sum() - usual.sum() + 1) / place
        middle = low + _middle(usual[place - np.arange(low, high)] + elsewhere)
        return StretchTest(variable, low, middle), StretchTest(variable, middle, high)

    def _place(self, variable: int) -> int:
        return int((self._path == variable).argmax())

    def _corners_of(self, test: StretchTest) -> list[PathPoint]:
        return [
            self._point(end, also) for also in (NO_VARIABLE, test.variable) for end in test[1:3]
        ]

    def _point(self, length: int, also: int) -> PathPoint:
        """Return a point in its one standard form, so that none is evaluated twice."""
        if self._at_hubs and length:
            return PathPoint(True, length, also)
        if length < len(self._path) and self._path[length] == also:
            return PathPoint(False, length + 1, NO_VARIABLE)
        return PathPoint(False, length, also)

    def _masks_of(self, points: list[PathPoint]) -> np.ndarray:
        batch = self._masks(len(points))
        for mask, (of_hubs, length, also) in zip(batch, points, strict=True):
            mask[(self._hubs if of_hubs else self._path)[:length]] = True
            mask[also] |= also != NO_VARIABLE
        return batch


def _middle(weights: np.ndarray) -> int:
    """Return how many leading weights come nearest to half the total, leaving one if possible."""
    sums = weights.cumsum()
    return 1 + int(abs(sums[:-1] - sums[-1] / 2).argmin()) if len(sums) > 1 else 1
