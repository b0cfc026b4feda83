"""Convex quadratic models without cross terms, of an objective and its constraints.

They are those of Svanberg's conservative convex separable approximations. Each pair of a variable
and an output has a curvature of its own, so that a few sets of slopes teach all of them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

LINEAR = 1e-3  # tuned: an output that errs by less than this share of its change is linear
LEAST_WEIGHT = 0.05  # tuned: a slope counts as at least this share of the output's mean slope
SHORT_MOVE, SHORT_STEP = 0.1, 0.01  # tuned: squared shares of the usual, which show no curvature
DAMPING = 0.1  # tuned: the share of its slope that the objective loses over a variable's reach
MOST_PRICE = 1e3  # tuned: of a constraint that cannot be met, with both scaled by their changes
MOST_ITERATIONS = 200  # tuned: of the search for the multipliers


@dataclass
class SeparableModel:
    """The outputs around one point. Matrices have a row for each variable.

    The first output is the objective, and the others are constraints that hold at or below 0.
    """

    values: np.ndarray
    slopes: np.ndarray
    curvatures: np.ndarray
    depends: np.ndarray  # whether the output has been seen to change with the variable
    is_curved: np.ndarray  # whether an output has been seen to leave its tangent
    multipliers: np.ndarray  # of the latest `minimum`, with 1 for the objective

    @classmethod
    def flat(cls, n_var: int, values: np.ndarray) -> "SeparableModel":
        zeros, multipliers = np.zeros((n_var, len(values))), np.eye(1, len(values))[0]
        return cls(values, zeros, zeros.copy(), zeros > 0, zeros[0] > 0, multipliers)

    def predict(self, step: np.ndarray) -> np.ndarray:
        return self.values + step @ self.slopes + step**2 @ self.curvatures / 2

    def changes(self, reach: np.ndarray) -> np.ndarray:
        """Return the most that each output can change if each variable moves by its `reach`."""
        return reach @ np.abs(self.slopes) + reach**2 @ self.curvatures / 2

    def moved(self, step: np.ndarray, values: np.ndarray) -> "SeparableModel":
        """Return the model around the end of a step, where the outputs proved to be `values`."""
        return replace(self, values=values, slopes=self.slopes + self.curvatures * step[:, None])

    def groups(self, variables: np.ndarray, is_wanted: np.ndarray) -> list[list[int]]:
        """Group variables so that no wanted output depends on two of a group.

        One evaluation then gives the slopes of a whole group (Curtis, Powell and Reid). A variable
        on which no wanted output depends needs none.
        """
        groups: list[list[int]] = []
        needs = self.depends & is_wanted
        taken = np.zeros_like(needs)  # the outputs that each group moves
        for variable in variables[needs[variables].any(axis=1)]:
            first_free = int(taken[: len(groups) + 1, needs[variable]].any(axis=1).argmin())
            if first_free == len(groups):
                groups.append([])
            groups[first_free].append(variable)
            taken[first_free] |= needs[variable]
        return groups

    def learn_slopes(self, move: np.ndarray, values: np.ndarray, travelled: np.ndarray) -> None:
        """Correct the slopes of the variables in a small move, by Schubert's sparse secant rule.

        Since they were last measured the variables have `travelled`, so an error in the slope of
        one alone is also an error in its curvature.
        """
        moved = np.flatnonzero(move)
        self.depends[moved] |= (values != self.values) & ~self.depends[moved].any(axis=0)
        n_causes = self.depends[moved].sum(axis=0)
        shape = self.depends[moved] * move[moved, None]
        errors = shape * _ratio(values - self.predict(move), move[moved] @ shape)
        self.slopes[moved] += errors
        ways = travelled**2 + SHORT_MOVE * np.mean(travelled**2)
        bends = errors * (n_causes == 1) * (travelled[moved] / (ways + move**2)[moved])[:, None]
        self.curvatures[moved] = np.maximum(self.curvatures[moved] + bends, 0)

    def learn_curvatures(self, step: np.ndarray, values: np.ndarray, reach: np.ndarray) -> None:
        """Bend each output through its value at the end of a step, most where it is steepest."""
        errors = values - self.predict(step)
        self.is_curved |= np.abs(errors) > LINEAR * np.abs(step) @ np.abs(self.slopes)
        shape = self.depends * self._weights() / reach[:, None]
        bends = shape * _ratio(errors, (step**2 + SHORT_STEP * reach**2) @ shape / 2)
        self.curvatures = np.maximum(self.curvatures + bends, 0)

    def minimum(self, lower: np.ndarray, upper: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return the best step within bounds, with each constraint raised by its shift."""
        curvatures, weights = self.curvatures.copy(), self._weights()[:, 0]
        curvatures[:, 0] += DAMPING * weights / (upper - lower)
        step, self.multipliers = _by_dual(self, curvatures, lower, upper, shifts)
        return step

    def way_back(self, lower: np.ndarray, upper: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return the shortest step that meets the constraints, raised by their shifts.

        Length is measured by the curvature of the Lagrangian, so the step costs the least.
        """
        slopes, curvatures = self.slopes.copy(), self.curvatures.copy()
        damping = DAMPING * self._weights()[:, 0] / (upper - lower)
        slopes[:, 0], curvatures[:, 0] = 0, curvatures @ self.multipliers + damping
        level = replace(self, slopes=slopes, multipliers=np.eye(1, len(shifts))[0])
        return _by_dual(level, curvatures, lower, upper, shifts)[0]

    def _weights(self) -> np.ndarray:
        """Return the sizes of the slopes, raised so that none is 0."""
        sizes = np.abs(self.slopes)
        means = sizes.sum(axis=0) / np.maximum(self.depends.sum(axis=0), 1)
        return sizes + LEAST_WEIGHT * np.where(means > 0, means, 1)


def _ratio(errors: np.ndarray, effects: np.ndarray) -> np.ndarray:
    return np.divide(errors, effects, where=effects > 0, out=np.zeros_like(errors))


def _by_dual(
    model: SeparableModel,
    curvatures: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    shifts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Search for the multipliers, since for given ones each variable has its own parabola."""
    reach, values = np.maximum(-lower, upper), np.r_[0, (model.values + shifts)[1:]]
    changes = replace(model, curvatures=curvatures).changes(reach)
    near = np.flatnonzero((changes > 0) & (values > -changes))
    slopes, curvatures = model.slopes[:, near], curvatures[:, near]
    most = MOST_PRICE * changes[0] / changes[near]
    prices = np.minimum(model.multipliers[near], most)
    # In these units the dual function bends about equally along every multiplier.
    squares = slopes**2 + (curvatures * reach[:, None] / 2) ** 2
    units = np.sqrt(changes[0] * (1 / (curvatures @ prices)) @ squares)
    units[0] = changes[0]
    slopes, curvatures, values = slopes / units, curvatures / units, values[near] / units

    def best_step(prices: np.ndarray) -> np.ndarray:
        return np.clip(-(slopes @ prices) / (curvatures @ prices), lower, upper)

    def dual(prices: np.ndarray) -> tuple[float, np.ndarray]:
        step = best_step(prices)
        outputs = values + step @ slopes + step**2 @ curvatures / 2
        return -outputs @ prices, -outputs

    bounds = [(1, 1), *((0, each) for each in (most * units / units[0])[1:])]
    options = {"ftol": 0, "gtol": 1e-8, "maxiter": MOST_ITERATIONS, "maxcor": 20}
    prices = minimize(dual, prices * units / units[0], jac=True, bounds=bounds, options=options).x
    multipliers = np.zeros(len(changes))
    multipliers[near] = prices * units[0] / units
    return best_step(prices), multipliers
