"""A quadratic model as a surface between the levels, over the region that the runs cover."""

import numpy as np
from scipy.optimize import minimize

from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.terms import AVERAGED

N_SAMPLES, N_STARTS = 500, 4  # of the search for the best point


class Surface:
    """The fitted response at any point, which is a row with a coded value for each quantity.

    The region is the least ellipsoid about the centre that is shaped like the runs and holds them,
    cut off at each factor's lowest and highest level. That is the ball of a rotatable or a
    Box–Behnken design, and the cube of a face-centred one.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, runs = fit, fit.runs
        self.factors = list(runs.quantities)
        self.runs = runs.coding.matrix([(k,) for k in self.factors], runs.settings)
        self.lower, self.upper = self.runs.min(axis=0), self.runs.max(axis=0)
        self._shape = np.linalg.pinv(self.runs.T @ self.runs)
        self._shape /= self.reach(self.runs).max()

    def reach(self, points: np.ndarray) -> np.ndarray:
        """Return how far out each point lies: 0 at the centre, and 1 on the ellipsoid."""
        return (points @ self._shape * points).sum(axis=-1)

    def is_on_edge(self, point: np.ndarray) -> bool:
        room = min(1 - self.reach(point), *(point - self.lower), *(self.upper - point))
        return bool(room < 1e-5)

    def readings(self, points: np.ndarray, setting: np.ndarray) -> np.ndarray:
        """Return the model's columns at some points, with the other factors as in `setting`."""
        columns = []
        for term in self.fit.terms:
            categories = tuple(k for k in term if k not in self.factors)
            product = points[:, [self.factors.index(k) for k in term if k in self.factors]].prod(1)
            columns.append(product[:, None] * self.fit.coding.columns(categories, setting[None]))
        return np.hstack(columns)

    def highest(self, sign: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the point and the setting of the other factors with the most sign × response."""
        settings = self.fit.runs.settings.copy()
        settings[:, [*self.factors, *self.fit.runs.blocks]] = AVERAGED
        found = [(*self._climb(sign, each), each) for each in np.unique(settings, axis=0)]
        return max(found, key=lambda each: each[0])[1:]

    def _climb(self, sign: int, setting: np.ndarray) -> tuple[float, np.ndarray]:
        """Search from the best few of many points, since a saddle has a peak on either side."""

        def heights(points: np.ndarray) -> np.ndarray:
            return sign * self.readings(np.atleast_2d(points), setting) @ self.fit.coefficients

        def inside(points: np.ndarray) -> np.ndarray:
            return points / np.sqrt(np.maximum(self.reach(points), 1))[:, None]

        rng = np.random.default_rng(0)
        samples = rng.uniform(self.lower, self.upper, (N_SAMPLES, len(self.factors)))
        starts = np.vstack([self.runs, inside(samples)])
        starts = starts[np.argsort(-heights(starts))[:N_STARTS]]
        options = {
            "bounds": np.c_[self.lower, self.upper],
            "constraints": {"type": "ineq", "fun": lambda point: 1 - self.reach(point)},
            "tol": 1e-13,
        }
        ends = [minimize(lambda x: -heights(x)[0], start, **options).x for start in starts]
        points = inside(np.vstack([starts, *ends]))
        return heights(points).max(), points[heights(points).argmax()]
