"""The columns that IGEA prints with `verbose=True`."""

from typing import Any

import numpy as np
from pymoo.util.display.column import Column
from pymoo.util.display.output import Output
from pymoo.util.display.single import MinimumConstraintViolation, SingleObjectiveOutput

from pymoo_oa.core import pareto


class Activity(SingleObjectiveOutput):
    """Shows the run's progress, then the number of groups and what the last batch was for."""

    columns: list[Column]
    front: "FrontOutput | None" = None  # with several objectives, in place of pymoo's columns

    def __init__(self) -> None:
        super().__init__()
        self.groups, self.doing = Column("groups", width=6), Column("doing", width=18)

    def initialize(self, algorithm: Any) -> None:
        self.front = FrontOutput() if algorithm.problem.n_obj > 1 else None
        (self.front.initialize if self.front else super().initialize)(algorithm)
        self.columns = [*(self.front or self).columns, self.groups, self.doing]

    def update(self, algorithm: Any) -> None:
        (self.front.update if self.front else super().update)(algorithm)
        searcher = algorithm._scheduler.searcher if algorithm._scheduler else None
        self.groups.set(None if algorithm._labels is None else len(algorithm.groups))
        self.doing.set(f"{searcher.doing} {searcher.task.n_var} var" if searcher else "start")


class FrontOutput(Output):
    """Shows the front's size, the best value of each objective, and how far the front has moved.

    `advance` is the furthest that it has moved since the line before, as a share of its extent.
    """

    def __init__(self) -> None:
        super().__init__()
        self.size, self.violation = Column("n_nds", width=6), MinimumConstraintViolation()
        self.advance = Column("advance")
        self.bests: list[Column] = []
        self._earlier: np.ndarray | None = None

    def initialize(self, algorithm: Any) -> None:
        problem = algorithm.problem
        self.bests = [Column(f"f{k + 1}_min") for k in range(problem.n_obj)]
        self.columns += [self.size, *[self.violation] * problem.has_constraints(), *self.bests]
        self.columns += [self.advance]

    def update(self, algorithm: Any) -> None:
        super().update(algorithm)
        front, earlier = algorithm._pending.front.points, self._earlier
        self._earlier = F = front.F if front.feasible_value[0] < np.inf else None
        self.size.set(0 if F is None else len(F))
        for k, column in enumerate(self.bests):
            column.set(None if F is None else F[:, k].min())
        if F is not None and earlier is not None:
            self.advance.set(pareto.lead(algorithm._answer().F, earlier))
