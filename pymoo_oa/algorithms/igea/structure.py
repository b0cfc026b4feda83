"""Survey and split: which variables interact. A split is a hypothesis, tested again and again."""

import numpy as np

from pymoo_oa.algorithms.igea.search import Search, Task
from pymoo_oa.algorithms.points import Points
from pymoo_oa.interactions import Judge, LinkSearch, SplitTest, Step, Survey, graph

MOST_SURVEYED = 40  # variables; beyond, testing sets against each other is cheaper
FIRST_TESTS, LATER_TESTS = 12, 4


def survey_cost(n_var: int) -> float:
    return n_var**2 / 2 if n_var <= MOST_SURVEYED else 2 * n_var * np.log2(n_var)


class Graph:
    """The links found so far. Until a survey ends, all variables are one group."""

    def __init__(self, n_var: int) -> None:
        self.surveyed = False
        self.labels = np.zeros(n_var, dtype=int)
        self.pairs = np.empty((0, 2), dtype=int)
        self.crowded = np.ones(n_var, dtype=bool)  # variables that may have links not in `pairs`

    @property
    def is_split(self) -> bool:
        return bool(self.labels.any())

    @property
    def groups(self) -> list[list[int]]:
        return graph.groups_of(self.labels)

    def pairs_within(self, variables: np.ndarray) -> np.ndarray | None:
        """The links of a group, by place in `variables`. None if they are not all known."""
        if self.crowded[variables].any():
            return None
        return variables.searchsorted(self.pairs[np.isin(self.pairs[:, 0], variables)])


class Inspection(Search):
    """Survey the links if that is still to do, then test the split a few times."""

    def __init__(self, task: Task, links: Graph) -> None:
        super().__init__(task)
        self.doing = "check" if links.surveyed else "survey"
        self._links, self._tests_left = links, LATER_TESTS if links.surveyed else FIRST_TESTS
        if links.surveyed:
            self._test()
        else:
            kind = Survey if task.n_var <= MOST_SURVEYED else LinkSearch
            base = task.best.u
            self._run(kind(base, self._moved(base, 0.3), judge=self._judge()))

    def _judge(self) -> Judge:
        n_outputs = self.task.best.point.outputs.shape[1]
        error = np.append(10 * self.task.noise, np.zeros(n_outputs - 1))
        return Judge(self.task.n_var, n_constraints=n_outputs - 1, error=error)

    def _moved(self, base: np.ndarray, reach: float) -> np.ndarray:
        rng = self.task.rng
        step = np.maximum(reach * rng.uniform(0.5, 1, len(base)), self.task.grid)
        step *= rng.choice([-1, 1], len(base))
        return np.clip(np.where(np.abs(base + step - 0.5) <= 0.5, base + step, base - step), 0, 1)

    def _run(self, step: Step) -> None:
        self._step = step
        if step.done:
            self._conclude()
        else:
            self._evaluate(step.ask(), self._take)

    def _take(self, told: Points) -> None:
        self._step.tell(told.outputs)
        self._run(self._step)

    def _conclude(self) -> None:
        links, step = self._links, self._step
        links.labels = step.labels
        if links.surveyed and self.task.noise:  # a link that was too weak to show
            links.pairs = np.vstack([links.pairs, step.pairs])
        elif links.surveyed:  # a link that comes and goes, as in a maximum; there will be others
            links.crowded[step.pairs.ravel()] = True
        else:
            unknown = step.undecided
            links.pairs, links.surveyed = step.pairs, True
            links.crowded[:] = unknown.any(axis=1)
            if (unknown & (step.labels != step.labels[:, None])).any():  # failures hid some pairs
                links.labels = graph.merged(step.labels, graph.pairs_in(unknown))
        self._test()

    def _test(self) -> None:
        """Near the best point, where a wrong split does harm, or anywhere, where it shows."""
        if self._tests_left and self._links.is_split:
            self._tests_left -= 1
            rng, near = self.task.rng, self.task.rng.random() < 0.5
            base = self.task.best.u if near else rng.random(self.task.n_var)
            reach = 0.5 * 10 ** rng.uniform(-2, 0) if near else 0.5
            groups = self._links.groups
            self._run(SplitTest(base, self._moved(base, reach), groups, judge=self._judge()))
