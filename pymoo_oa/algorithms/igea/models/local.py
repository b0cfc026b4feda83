"""Models of the outputs within an ellipsoid, fitted to the evaluations nearest to it."""

import numpy as np

from pymoo_oa.numerics.surrogate import Experience, Surrogate

from .chart import Chart
from .subproblem import Subproblem

CROWDED, COARSELY_CROWDED = 0.02, 0.05  # tuned: in radii; of points this close, one is enough
FITTED, MOST_FITTED = 1.28, 160  # tuned: points, for each term of a quadratic and in all
SOLVED = 1e-6  # tuned: a smaller violation, in radii, is the solver's error
FAILED = 2.0  # tuned: a failure's label; the others' is −1, so steps keep to the safe side
LEAST_FAILURES = 3  # tuned: fewer make no region


def n_fitted(n_var: int, n_links: int) -> int:
    """Somewhat more than a quadratic has terms, or else enough for one with few interactions."""
    n_terms = (n_var + 1) * (n_var + 2) / 2
    sparse = min(6 * n_var, 4 * n_var + 50) + min(n_links, 2 * n_var)  # tuned
    return int(max(min(FITTED * n_terms, MOST_FITTED), sparse, 12))


def square_root(wide: np.ndarray) -> np.ndarray:
    """A square matrix that takes the unit ball to the same ellipsoid as `wide` does."""
    return np.linalg.qr(wide.T)[1].T


class LocalModel:
    """Its coordinates z are 0 at `centre`, and the ellipsoid is their unit ball.

    That is `root` times a ball in the chart. If it `is_coarse`, it is widened to hold a whole step
    and another option. `sizes` says how much each output changes over a radius.
    """

    def __init__(
        self,
        chart: Chart,
        centre: np.ndarray,
        root: np.ndarray,
        U: np.ndarray,
        Y: np.ndarray,
        experience: Experience | None = None,
        multipliers: np.ndarray | None = None,
        is_coarse: bool = False,
    ) -> None:
        self.chart, self.centre, n = chart, centre, chart.n_ordered
        self._v, self.axes = chart.place(centre), np.eye(chart.size)
        self.axes *= 1 if is_coarse else min(np.abs(root).max(initial=1e-300), 1)
        self.axes[:n, :n] = root
        if is_coarse and not chart.is_real.all():
            wider = np.hstack([root, np.diag(chart.steps_at(centre))])
            self.axes[:n, :n] = square_root(wider)
        self._inverse = np.linalg.inv(self.axes)
        self.is_coarse, n_axes = is_coarse, chart.size
        self.directions = np.linalg.qr(self._inverse[:, :n][:, chart.is_real | is_coarse])[0]
        if not is_coarse and chart.frame.step.any():
            U, Y, n_axes = _with_same_wholes(chart, centre, U, Y)
        Z, failed = self.z(U), np.isnan(Y[:, 0])
        n_links = 0 if experience is None else int(np.triu(experience.links, 1).sum())
        size = n_fitted(n_axes, n_links)
        crowded = COARSELY_CROWDED if is_coarse else CROWDED
        near = _nearest(Z, size + min(failed.sum(), size), crowded)
        self.Z, fitted = Z[near], near[~failed[near]]
        if not len(fitted):
            fitted = np.flatnonzero(~failed)[-1:]
        n_judged = 2 * n_axes + 4  # tuned
        self.surrogate = Surrogate(Z[fitted], Y[fitted], n_judged, self.axes.T, experience)
        self.hazard = _hazard(self.Z, failed[near])
        self.values, self.slopes = self.surrogate.at(np.zeros(chart.size))
        weights = np.append(1, np.zeros(Y.shape[1] - 1) if multipliers is None else multipliers)
        self.hessian = self.surrogate.hessian(np.zeros(chart.size), weights)
        sizes = np.linalg.norm(self.slopes, axis=1)
        spread = np.abs(Y[fitted[:n_judged]] - self.values).max(axis=0)
        reach = max(np.linalg.norm(Z[fitted[:n_judged]], axis=1).max(), 1)
        least = 1e-3 * spread / reach**2  # tuned: for an output that is flat at the centre
        self.sizes = np.maximum(sizes, least) + 1e-15 * np.abs(self.values) + 1e-300

    def z(self, U: np.ndarray) -> np.ndarray:
        return (self.chart.place(U) - self._v) @ self._inverse.T

    def u(self, Z: np.ndarray) -> np.ndarray:
        return self.chart.unit(self._v + Z @ self.axes.T)

    def predict(self, U: np.ndarray) -> np.ndarray:
        return self.surrogate.predict(self.z(U))

    def is_hazardous(self, U: np.ndarray) -> np.ndarray:
        if self.hazard is None:
            return np.zeros(len(U), bool)
        return self.hazard.predict(self.z(U))[:, 0] > SOLVED

    def best_first(self, U: np.ndarray) -> np.ndarray:
        Y = self.predict(U)
        violations = np.maximum(self.violation(Y), SOLVED)
        return np.lexsort((Y[:, 0], violations, self.is_hazardous(U)))

    def lead_over(self, other: "LocalModel") -> float:
        """By the logarithm of the error, on the objective and the constraints within reach."""
        own, theirs = (
            np.abs(each.surrogate.errors).mean(axis=0) + 1e-9 * other.sizes
            for each in (self, other)
        )
        matters = np.append(True, (other.values > -2 * other.sizes)[1:])
        return float(np.log(theirs / own)[matters].mean())

    def violation(self, Y: np.ndarray) -> np.ndarray:
        """About the distance to the feasible side, in radii."""
        return np.linalg.norm(np.maximum(Y[..., 1:], 0) / self.sizes[1:], axis=-1)

    def minimum(
        self, start: np.ndarray, free: np.ndarray, margins: np.ndarray, radius: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best place within `radius` of `start`, and the multipliers of the constraints there.

        Only the `free` ordered variables move. If no place is feasible, it is the least infeasible.
        """
        places = np.flatnonzero(free)
        basis, triangle = np.linalg.qr(self._inverse[:, places])
        moves = radius * np.linalg.inv(triangle)  # of the free variables, for each of the basis
        v = self.chart.place(start)
        origin, basis, sizes = self.z(start), radius * basis, radius * self.sizes
        limits = np.append(self.values[0], -margins)
        lengths = np.tile(np.linalg.norm(moves, axis=1), 2)
        room = np.concatenate([1 - v[places], v[places]]) / lengths
        walls, room = (np.vstack([moves, -moves]) / lengths[:, None])[room < 1], room[room < 1]

        def functions(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values, slopes = self.surrogate.at(z := origin + basis @ t)
            values, slopes = (values - limits) / sizes, slopes @ basis / sizes[:, None]
            if self.hazard is not None:
                hazard, slope = self.hazard.at(z)
                values, slopes = np.append(values, hazard), np.vstack([slopes, slope @ basis])
            return np.concatenate([values, walls @ t - room]), np.concatenate([slopes, walls])

        hessian = basis.T @ self.hessian @ basis / sizes[0]
        t, multipliers = Subproblem(functions, len(margins), hessian).solve()
        v[places] += moves @ t
        u, moved = start.copy(), self.chart.ordered[places]
        u[moved] = self.chart.unit(v)[moved]
        return u, multipliers * sizes[0] / sizes[1:]


def _with_same_wholes(
    chart: Chart, centre: np.ndarray, U: np.ndarray, Y: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """Those alone tell best about the reals, once they are enough. Also the axes that they span."""
    grid, n_real = chart.frame.grid, int(chart.is_real.sum())
    is_same = (np.abs(U - centre) < grid / 2)[:, grid > 0].all(axis=1)
    if np.isfinite(Y[is_same, 0]).sum() < 2 * n_real + 2:
        return U, Y, chart.size
    return U[is_same], Y[is_same], n_real


def _nearest(Z: np.ndarray, count: int, crowded: float) -> np.ndarray:
    """The rows nearest the origin, without those that crowd a nearer one."""
    distances = np.linalg.norm(Z, axis=1)
    order = np.argsort(distances, kind="stable")
    cell = crowded * 2 ** np.ceil(np.log2(np.maximum(distances[order, None], 1)))
    cells = np.rint(Z[order] / cell) * cell @ np.sqrt(np.arange(2, Z.shape[1] + 2) + np.pi)
    return order[np.sort(np.unique(cells, return_index=True)[1])[:count]]


def _hazard(Z: np.ndarray, failed: np.ndarray) -> Surrogate | None:
    """A model that is positive where evaluations fail, unless they seem to do so at random."""
    if not LEAST_FAILURES <= failed.sum() < len(failed):
        return None
    model = Surrogate(Z, np.where(failed, FAILED, -1)[:, None])
    return model if (model.errors[failed] > -FAILED).mean() >= 0.5 else None
