"""The paper's two ways to pick parents."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.selection import Selection

from pymoo_oa.core import checks, ranking
from pymoo_oa.operators.draws import Draws


class OrdinalSelection(Selection):
    """A selection that needs nothing but the order of the members."""

    def places(
        self, n_members: int, n_select: int, n_parents: int, rng: np.random.Generator, dice: Draws
    ) -> np.ndarray:
        """Pick the parents of each mating, as places in the members' order: 0 is the best."""
        raise NotImplementedError

    def _do(
        self,
        problem: Any,
        pop: Population,
        n_select: int,
        n_parents: int,
        *args: Any,
        random_state: Any = None,
        **kwargs: Any,
    ) -> np.ndarray:
        F, CV, feasible = pop.get("F", "CV", "FEAS")
        if F.shape[1] != 1:
            raise ValueError(
                f"{type(self).__name__} needs one objective, not {F.shape[1]}; "
                "keep the algorithm's own selection"
            )
        violation = np.where(feasible, 0, np.where(np.isnan(CV), np.inf, CV))[:, 0]
        order = ranking.best_first(ranking.usable_values(F[:, 0], violation), violation)
        return order[self.places(len(pop), n_select, n_parents, random_state, Draws())]


class RankSelection(OrdinalSelection):
    """Linear ranking and stochastic universal sampling fill a pool, which is paired at random.

    `pressure`, from 1 to 2, is how many times more often the best member is picked than the
    average one.
    """

    def __init__(self, pressure: float = 1.5, **kwargs: Any) -> None:
        checks.operator_keywords(self, kwargs, "pressure")
        super().__init__(**kwargs)
        self.pressure = checks.number_between("pressure", pressure, 1, 2)

    def places(
        self, n_members: int, n_select: int, n_parents: int, rng: np.random.Generator, dice: Draws
    ) -> np.ndarray:
        return dice.take(_universal_sample, rng, self.pressure, n_members, n_select, n_parents)


class BestOfSelection(OrdinalSelection):
    """The parents of a mating are the best of `n_drawn` distinct members, drawn at random."""

    def __init__(self, n_drawn: int = 9, **kwargs: Any) -> None:
        checks.operator_keywords(self, kwargs, "n_drawn")
        super().__init__(**kwargs)
        self.n_drawn = checks.whole_number("n_drawn", n_drawn, minimum=2)

    def places(
        self, n_members: int, n_select: int, n_parents: int, rng: np.random.Generator, dice: Draws
    ) -> np.ndarray:
        return dice.take(_best_of, rng, self.n_drawn, n_members, n_select, n_parents)


def _universal_sample(
    rng: np.random.Generator, pressure: float, n_members: int, n_select: int, n_parents: int
) -> np.ndarray:
    slope = 2 * (pressure - 1) / max(n_members - 1, 1)
    wheel = (pressure - slope * np.arange(n_members)).cumsum()
    size = n_select * n_parents
    pointers = (rng.permutation(size) + rng.random()) * (wheel[-1] / size)
    return wheel[:-1].searchsorted(pointers, side="right").reshape(n_select, n_parents)


def _best_of(
    rng: np.random.Generator, n_drawn: int, n_members: int, n_select: int, n_parents: int
) -> np.ndarray:
    n_drawn = min(max(n_drawn, n_parents), n_members)
    tops = np.arange(n_members - n_drawn, n_members)
    drawn = (rng.random((n_drawn, n_select)) * (tops[:, None] + 1)).astype(int)
    for k in range(1, n_drawn):  # Floyd's method makes each column a uniform subset
        drawn[k, (drawn[:k] == drawn[k]).any(axis=0)] = tops[k]
    return np.sort(drawn, axis=0)[np.arange(n_parents) % n_drawn].T
