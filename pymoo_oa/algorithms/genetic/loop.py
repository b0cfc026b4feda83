"""The genetic algorithm of the paper, whatever its operators.

select → plan the trials → EVALUATE → choose the children → mutate, repair → EVALUATE → replace
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import (
    DefaultDuplicateElimination,
    DuplicateElimination,
    NoDuplicateElimination,
)
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.selection import Selection

from pymoo_oa.algorithms.base import starts
from pymoo_oa.algorithms.base.algorithm import BatchAlgorithm
from pymoo_oa.algorithms.genetic import adapters
from pymoo_oa.core import checks, ranking
from pymoo_oa.core.points import Points
from pymoo_oa.operators import MultiScaleMutation, RankSelection
from pymoo_oa.operators.crossover import ArrayCrossover, TrialPlan
from pymoo_oa.operators.draws import Draws

GENERATION_GAP = 0.9  # cited: the paper's


@dataclass
class Matings:
    """The parents, trials and children of the generation that is being made."""

    parents: np.ndarray  # (matings, parents): rows of the members
    children: np.ndarray  # (children of a mating, matings, variables)
    plan: TrialPlan | None = None
    trials: Points | None = None
    inherited: np.ndarray | None = None  # offspring with a known value: rows of members + trials


class GeneticLoop(BatchAlgorithm):
    """A genetic algorithm in which each generation's offspring replace the worst members."""

    _default_crossover: type[Crossover]
    _default_selection: type[Selection] = RankSelection
    _not_in_history = (*BatchAlgorithm._not_in_history, "_draws")
    _own_keywords = (
        *("pop_size", "selection", "crossover", "mutation"),
        *("n_offsprings", "eliminate_duplicates"),
    )

    def __init__(
        self,
        pop_size: int = 100,
        sampling: Any = None,
        selection: Selection | None = None,
        crossover: Crossover | None = None,
        mutation: Mutation | None = None,
        *,
        repair: Repair | None = None,
        n_offsprings: int | None = None,
        eliminate_duplicates: bool | DuplicateElimination | None = False,
        **kwargs: Any,
    ) -> None:
        """Set up the population and the operators, with the paper's defaults.

        Parameters
        ----------
        pop_size : at least 2
        sampling : a `Sampling`, or starting points of any number, as an array, a list of dicts or a
            `Population`. Values that a `Population` holds are trusted and cost nothing.
        selection, crossover, mutation : pymoo operators, in place of the paper's
        repair : a pymoo `Repair`, which every point goes through before it is evaluated
        n_offsprings : nine tenths of `pop_size` by default. The best member always survives.
        eliminate_duplicates : drop offspring that equal a member or each other. The paper does not.

        Other keywords are those of pymoo's `Algorithm`, such as `termination` and `callback`.
        """
        super().__init__(sampling=sampling, repair=repair, **kwargs)
        self.pop_size = checks.whole_number("pop_size", pop_size, minimum=2)
        if n_offsprings is None:
            n_offsprings = min(round(GENERATION_GAP * self.pop_size), self.pop_size - 1)
        self.n_offsprings = checks.whole_number("n_offsprings", n_offsprings, minimum=1)
        self.selection = self._default_selection() if selection is None else selection
        self.crossover = self._default_crossover() if crossover is None else crossover
        self.mutation = MultiScaleMutation() if mutation is None else mutation
        adapters.check_operators(self.selection, self.crossover, self.mutation)
        if eliminate_duplicates is True:
            eliminate_duplicates = DefaultDuplicateElimination()
        self.eliminate_duplicates: Any = eliminate_duplicates or NoDuplicateElimination()
        checks.instance("eliminate_duplicates", self.eliminate_duplicates, DuplicateElimination)
        self._brood: Matings | None = None
        self._draws = Draws(ahead=16)

    @property
    def mating(self) -> "GeneticLoop":
        """The algorithm itself, since callbacks for pymoo's `GA` look for the operators here."""
        return self

    def _starting_points(self) -> tuple[Points, np.ndarray]:
        return starts.starting_points(self, self.pop_size)

    def _patience(self) -> int:
        return max(super()._patience(), 20 * self.n_offsprings)

    def _members(self) -> Points:
        return self._survivors

    def _start(self, points: Points) -> None:
        self._survivors = points.take(points.best_first()[: self.pop_size])

    def _propose(self) -> np.ndarray:
        if self._brood is None:
            self._take_up_changes()
            self._brood = self._mate()
        if self._brood.plan is None or self._brood.trials is not None:
            return self._offspring(self._brood)
        trials = self._brood.plan.trials().reshape(-1, self._space.n_var)
        return self._repaired(trials, self.crossover.repair)

    def _absorb(self, points: Points) -> bool:
        brood = self._brood
        assert brood is not None
        if brood.plan is None or brood.trials is not None:
            self._replace_worst(brood, points)
            self._brood = None
            return True
        shape = (-1, brood.plan.effects.n_trials)
        scores = ranking.mating_scores(points.value.reshape(shape), points.violation.reshape(shape))
        trials = points.X.reshape(*shape, self._space.n_var)
        brood.children[:, brood.plan.matings] = self.crossover.children(brood.plan, trials, scores)
        brood.trials = points
        return False

    def _mate(self) -> Matings:
        n_matings = -(-self.n_offsprings // self.crossover.n_offsprings)
        parents = adapters.select(self, n_matings)
        if not isinstance(self.crossover, ArrayCrossover):
            return Matings(parents, adapters.cross(self, parents))
        X = self._survivors.X.take(parents.T, axis=0)
        plan = self.crossover.plan(X, self.random_state, self._draws)
        if plan is not None and self._space.options:
            plan.keep_to_parents(X, self._space.unordered, self.random_state)
        return Matings(parents, X, plan)

    def _offspring(self, brood: Matings) -> np.ndarray:
        """Mutate the children, and return those whose value is not known."""
        X = self._repaired(adapters.mutate(self, brood.children.reshape(-1, self._space.n_var)))
        X, twins = X[: self.n_offsprings], self._twins(brood, X)[: self.n_offsprings]
        if not isinstance(self.eliminate_duplicates, NoDuplicateElimination):
            kept = adapters.without_duplicates(self, X)
            X, twins = X[kept], twins[kept]
        new = (twins < 0).nonzero()[0]
        if len(new) == 0:  # evaluate them anyway, so that a budget always runs out
            brood.inherited = twins[:0]
            return X
        brood.inherited = twins[twins >= 0]
        return X.take(new, axis=0)

    def _twins(self, brood: Matings, X: np.ndarray) -> np.ndarray:
        """Find for each child the parent or trial that it equals, whose value is known, or −1."""
        children, members = X.reshape(brood.children.shape), self._survivors.X
        twins = np.full(children.shape[:2], -1)
        for parent in brood.parents.T:
            np.copyto(twins, parent, where=(children == members.take(parent, axis=0)).all(axis=2))
        if brood.trials is not None and brood.plan is not None:
            crossing = brood.plan.matings
            trials = brood.trials.X.reshape(len(crossing), -1, X.shape[1])
            same = (children.take(crossing, axis=1)[:, :, None] == trials).all(axis=3)
            child, mating, trial = same.nonzero()
            twins[child, crossing[mating]] = len(members) + mating * trials.shape[1] + trial
        return twins.ravel()

    def _replace_worst(self, brood: Matings, new: Points) -> None:
        assert brood.inherited is not None
        known = [self._survivors] if brood.trials is None else [self._survivors, brood.trials]
        pool = Points.join([*known, new])
        n_elite = max(1, self.pop_size - len(brood.inherited) - len(new))
        elite = np.arange(min(n_elite, len(self._survivors)))
        rows = np.concatenate([elite, brood.inherited, np.arange(len(pool) - len(new), len(pool))])
        order = ranking.best_first(pool.value[rows], pool.violation[rows])
        self._survivors = pool.take(rows[order[: self.pop_size]])
