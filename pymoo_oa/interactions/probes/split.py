"""The test of whether given groups of variables are independent of each other."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.interactions.probes.contrasts import SWAPPED, ErrorModel
from pymoo_oa.interactions.probes.probe import Groups, Probe

LEADS_PER_BATCH = 8  # more would waste points on links that an earlier lead is about to explain
MOST_RETRIES = 3  # other ways to halve a set, when a point fails


class Lead(NamedTuple):
    """Two sets of variables that show a link while those in `context` are moved too."""

    first: np.ndarray
    second: np.ndarray
    context: np.ndarray
    corners: np.ndarray
    failures: int = 0


class SplitTest(Probe):
    """Tests whether groups interact with each other. See `Probe` for how to run it.

    Each binary digit of the groups' numbers divides them into two sides, which are tested against
    each other. So a split into k groups that holds takes one batch of 2 + 2⌈log₂ k⌉ points. Where
    two sides are linked, halving them leads to pairs of variables, and `groups` has theirs merged.
    """

    def __init__(
        self,
        base: np.ndarray,
        moved: np.ndarray,
        groups: Groups,
        *,
        errors: ErrorModel | None = None,
    ) -> None:
        super().__init__(base, moved, groups, errors=errors)
        self.lost: list[Lead] = []  # links that failed evaluations kept from being traced
        self._leads: list[Lead] = []
        self._halving: list[Lead] = []
        self._batch = self._start()

    def _start(self) -> np.ndarray:
        return self._split(self.labels)

    def _split(self, labels: np.ndarray) -> np.ndarray:
        """Return the first batch, which tests the groups against each other in two sides."""
        order = self._by_group()
        numbers = np.unique(labels[order], return_inverse=True)[1]
        digits = [numbers >> place & 1 for place in range(int(numbers.max(initial=0)).bit_length())]
        self._sides = [(order[digit == 0], order[digit == 1]) for digit in digits]
        sides = [side for both in self._sides for side in both]
        return self._masks_moving([order[:0], order, *sides] if sides else [])

    def _by_group(self) -> np.ndarray:
        return self._active[np.argsort(self.labels[self._active], kind="stable")]

    def _advance(self, Y: np.ndarray) -> np.ndarray:
        self._follow(self._halves(Y) if self._halving else self._whole_sides(Y))
        self._halving = []
        while self._leads and len(self._halving) < LEADS_PER_BATCH:
            first, second, context, corners, failures = lead = self._leads.pop()
            if np.ptp(self.labels[np.concatenate([first, second])]) > 0:
                swapped = Lead(second, first, context, corners[SWAPPED], failures)
                self._halving.append(lead if len(first) >= len(second) else swapped)
        points = []
        for first, second, context, *_ in self._halving:
            half_moved = np.concatenate([context, first[: len(first) // 2]])
            points += [half_moved, np.concatenate([half_moved, second])]
        return self._masks_moving(points)

    def _whole_sides(self, Y: np.ndarray) -> list[Lead]:
        return [
            Lead(first, second, first[:0], Y[[0, 2 + 2 * k, 3 + 2 * k, 1]])
            for k, (first, second) in enumerate(self._sides)
        ]

    def _halves(self, Y: np.ndarray) -> list[Lead]:
        """Return a lead for each half of the sets that were just halved."""
        # The later half is tested with the earlier moved. The two contrasts then add up to the
        # whole's, so even a link that needs many variables at once, as a minimum does, is kept.
        halves = []
        for lead, half, half_and_second in zip(self._halving, Y[::2], Y[1::2], strict=True):
            first, second, context, corners, _ = lead
            early, late = np.split(first, [len(first) // 2])
            values = np.vstack([corners, half, half_and_second])
            if np.isnan(values[4:, self.errors.sizes(corners) > 0]).any():
                self._retry(lead)
                continue
            halves += [
                Lead(early, second, context, values[[0, 4, 2, 5]]),
                Lead(late, second, np.concatenate([context, early]), values[[4, 1, 5, 3]]),
            ]
        return halves

    def _retry(self, lead: Lead) -> None:
        """Look for a way round a failed point, by another choice of half."""
        if lead.failures >= min(MOST_RETRIES, len(lead.first) - 1):
            self.lost.append(lead)
        else:
            turned = np.roll(lead.first, 1 + len(lead.first) // 3)
            self._leads.append(lead._replace(first=turned, failures=lead.failures + 1))

    def _follow(self, tests: list[Lead]) -> None:
        """Record each test as cleared, as a linked pair, or as a lead to halve further."""
        if not tests:
            return
        verdicts = self._verdicts(np.array([test.corners for test in tests]))
        for test, linked, clear in zip(tests, *verdicts, strict=True):
            if clear:
                first, second = self._masks_moving([test.first, test.second])
                self.cleared[first] |= second
                self.cleared[second] |= first
            elif linked and len(test.first) == len(test.second) == 1:
                pair = np.column_stack([test.first, test.second])
                self._link(pair, test.corners[None], [test.context])
            elif linked:
                self._leads.append(test)

    def _masks_moving(self, variables: list[np.ndarray]) -> np.ndarray:
        batch = self._masks(len(variables))
        for mask, chosen in zip(batch, variables, strict=True):
            mask[chosen] = True
        return batch
