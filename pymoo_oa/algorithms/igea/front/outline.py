"""The shape of the front so far: its gaps, and what a further point would add to it."""

from functools import cached_property

import moocore
import numpy as np
from scipy.spatial import cKDTree

from pymoo_oa.core.pareto import REFERENCE, Scale, worthwhile
from pymoo_oa.core.points import Points

from .directions import Direction

SIDE_WEIGHT = 1e-3  # tuned: of the other objectives, in the search for an end
SHORT, MOST_ROOM = 5, 0.7  # tuned: points, and extents of the front; see `reference`
LATEST = 100  # tuned: the evaluations whose spread stands in for the extent of a one-point front
WIDEST_GAIN = 0.3  # tuned: of the front's extent; a point counts no more for lying further out
FEW = 400  # tuned: points; a front this small is searched in full, without a tree
MOST_EXACT = 4  # tuned: objectives, beyond which exact hypervolumes take too long
FAR = 1e6  # tuned: in extents of the front; a point further off is taken to lie here


class Outline:
    """The worthwhile points of a front, sorted by their first objective.

    `shares` are their objectives, scaled to run from 0 to 1. `seen` are the run's evaluations.
    """

    def __init__(self, front: Points, seen: Points) -> None:
        self.is_feasible = bool(front.feasible_value[0] < np.inf)
        rows = worthwhile(front.F) if len(front) > 1 else np.zeros(1, int)
        self.points = front.take(rows[front.F[rows, 0].argsort(kind="stable")])
        F = np.nan_to_num(self.points.F, posinf=0, neginf=0)
        ideal, span = F.min(axis=0), np.ptp(F, axis=0)
        if not span.all() and len(latest := seen.F[-LATEST:][seen.value[-LATEST:] < np.inf]):
            span = np.where(span > 0, span, np.median(np.abs(latest - ideal), axis=0))
        self.scale = Scale(ideal, np.where(span > 0, span, 1))
        self.shares, self.n_obj = self.scale(F), F.shape[1]
        # A front of few points is likely a short one, so lengthening it counts for more.
        self.reference = max(REFERENCE, 1 + min(SHORT / len(F), MOST_ROOM))

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.shares, balanced_tree=False, compact_nodes=False)

    def nearest(self, shares: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances to the nearest `count` points of the front, and their rows."""
        return self._tree.query(shares, range(1, 1 + min(count, len(self))))

    @property
    def middle(self) -> Direction:
        """The direction in which all objectives count alike."""
        return Direction(self.scale.ideal, 1 / self.scale.span)

    def direction_of_end(self, objective: int, side: float = SIDE_WEIGHT) -> Direction:
        weights = np.where(np.arange(self.n_obj) == objective, 1, side)
        return Direction(self.scale.ideal, weights / self.scale.span)

    def direction_of_a_gap(self, rng: np.random.Generator) -> Direction:
        """Return the direction towards a random gap, most likely a wide one."""
        pairs, sizes = self.gaps(FEW, rng)
        centre = self.shares[rng.choice(pairs, p=np.sqrt(sizes) / np.sqrt(sizes).sum())].mean(0)
        near = np.abs(self.shares - centre).sum(axis=1).argsort()[: len(self) // 8 + self.n_obj]
        extent = np.maximum(np.ptp(self.shares[near], axis=0), SIDE_WEIGHT) ** (len(self) > 1)
        ideal, span = self.scale
        return Direction(ideal + centre * span, 1 / (extent * span), bend=2)

    def direction_at(self, f: np.ndarray) -> Direction:
        """Return the direction in which a point with the objectives `f` gains the most volume."""
        shares = np.clip(np.nan_to_num(self.scale(f), nan=FAR), -FAR, FAR)
        ahead, room = self.shares - shares, self.reference - np.minimum(shares, 1)
        extent = np.where(ahead[:, ::-1] < 0, ahead, room).min(axis=0)
        if self.n_obj > 2 or extent.min() <= 0:
            extent = self.nearest(shares, self.n_obj)[0].mean() + 1 / FAR
        return Direction(f, 1 / (extent * self.scale.span), bend=np.inf)

    def _placed(self, F: np.ndarray) -> np.ndarray:
        """Scale objectives so that a point past an end still counts for what it gains there."""
        shares = np.clip(np.nan_to_num(self.scale(F), nan=FAR), -FAR, FAR)
        excess = np.maximum(shares - 1, 0)
        return np.minimum(shares, 1) + (self.reference - 1) * excess / (1 + excess)

    def gains(self, F: np.ndarray) -> np.ndarray:
        """Estimate the hypervolume that each point would add. A dominated point gets 0 or less.

        With two objectives it is exact. With more, the added volume is taken for a slab. Its
        thickness is how far the point could worsen before it is dominated, and its width is the
        distance to its neighbours.
        """
        shares = self._placed(F)
        if self.n_obj == 2:
            return self._areas(shares)
        distances, rows = self.nearest(shares, self.n_obj * (1 if len(self) <= FEW else 3))
        rivals = self.shares.T[:, None] if len(self) <= FEW else self.shares.T[:, rows]
        thickness = (rivals - shares.T[:, :, None]).max(axis=0).min(axis=1)
        width = np.minimum(distances[:, : self.n_obj].mean(axis=1), WIDEST_GAIN)
        return np.where(thickness > 0, thickness * width ** (self.n_obj - 1), thickness)

    def _areas(self, shares: np.ndarray) -> np.ndarray:
        """Return the area between each point and the front's staircase, or how far behind it is."""
        x, y = shares.T
        edges = np.append(self.shares[:, 0], self.reference)
        heights = np.append(self.reference, self.shares[:, 1])
        under = np.append(0, np.cumsum(np.diff(edges) * heights[1:]))  # the area up to each edge
        first, last = edges[:-1].searchsorted(x, "right"), (-heights[1:]).searchsorted(-y)
        areas = (
            under[last] - under[first] + (edges[first] - x) * heights[first] - y * (edges[last] - x)
        )
        corner = (edges - heights).searchsorted(x - y).clip(1, len(self))
        behind = np.maximum(edges[corner - 1] - x, heights[corner] - y)
        return np.where(heights[first] > y, np.maximum(areas, 0), np.minimum(behind, 0))

    def gain_to(self, later: "Outline") -> float:
        """Return about how much hypervolume a later front has added to this one."""
        if not self.is_feasible:
            return float(later.points.key()[:2] < self.points.key()[:2])
        if self.n_obj > 3:
            return float(np.maximum(self.gains(later.points.F[later.is_newer_than(self)]), 0).sum())
        volume = moocore.Hypervolume(ref=np.full(self.n_obj, self.reference))
        return max(volume(self._placed(later.points.F)) - volume(self.shares), 0)

    def is_newer_than(self, earlier: "Outline") -> np.ndarray:
        return ~np.isin(self.points.value, earlier.points.value)

    def exact_gains(self, F: np.ndarray) -> np.ndarray:
        """Return `gains` for a few points, but exact with up to `MOST_EXACT` objectives."""
        gains = self.gains(F)
        if 2 < self.n_obj <= MOST_EXACT:
            reference = np.full(self.n_obj, self.reference)
            for row, point in zip(
                np.flatnonzero(gains > 0), self._placed(F[gains > 0]), strict=True
            ):
                covered = moocore.hypervolume(np.maximum(self.shares, point), ref=reference)
                gains[row] = np.prod(reference - point) - covered
        return gains

    @cached_property
    def contributions(self) -> np.ndarray:
        """The hypervolume that each point of the front adds to the others'."""
        if self.n_obj <= 3 or len(self) == 1:
            return moocore.hv_contributions(self.shares, ref=np.full(self.n_obj, self.reference))
        return self.nearest(self.shares, self.n_obj)[0].mean(axis=1) ** self.n_obj / 2**self.n_obj

    def gaps(self, most: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return pairs of neighbouring rows, and the size of the gap in each, the largest first.

        With more than two objectives, about `most` points are looked at.
        """
        shares = self.shares
        if len(self) == 1:
            return np.zeros((1, 2), int), np.ones(1)
        if self.n_obj == 2:
            pairs = np.arange(len(self) - 1)[:, None] + np.arange(2)
            sizes = np.abs(np.diff(shares, axis=0)).prod(axis=1)
        else:
            rows = rng.permutation(len(self))[:most]
            near = self.nearest(shares[rows], 3 * self.n_obj)[1][:, 1:]
            picks = rng.integers(near.shape[1], size=(len(rows), 2))
            partners = np.take_along_axis(near, picks, axis=1).ravel()
            pairs = np.column_stack([rows.repeat(2), partners])
            sizes = self.nearest(shares[pairs].mean(axis=1), 1)[0][:, 0] ** 2
            widest = (-sizes).argsort()
            pairs, sizes = pairs[widest], sizes[widest]
            first = np.unique(pairs.min(axis=1), return_index=True)[1]
            pairs, sizes = pairs[first], sizes[first]
        widest = (-sizes).argsort(kind="stable")
        return pairs[widest], sizes[widest] + 1e-300
