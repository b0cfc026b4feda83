"""The search for which variables interact, which splits them into independent groups.

A split into groups is only a hypothesis, so it is tested again throughout the run.
"""

import numpy as np

from pymoo_oa.core.points import Points
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Probe
from pymoo_oa.interactions.probes.search import LinkSearch
from pymoo_oa.interactions.probes.split import SplitTest
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics import graph

from .base import Batch, Searcher, Stop, Task

MOST_SURVEYED = 40  # tuned: with more variables, sets are tested against sets, and not each pair
FIRST_TESTS, LATER_TESTS = 12, 4  # tuned: tests of the groups, after the survey and at each check
SURVEY_REACH, TEST_REACH = 0.3, 0.5  # tuned: the longest moves, as shares of the range
SHORTEST_DECADE = -2  # tuned: a test near the best point may be up to 100 times shorter
CLEAR_OF_NOISE = 10  # tuned: a link must show by so many standard deviations of the noise


def survey_cost(n_var: int) -> float:
    """Return about how many evaluations it takes to find which of the variables interact.

    With many variables it takes from 0.2 to 1.4 times this, depending on how they are linked.
    """
    return n_var**2 / 2 if n_var <= MOST_SURVEYED else n_var * np.log2(n_var)


class Links:
    """The pairs of variables that are known to interact, and the groups that they form.

    Until a survey ends, all variables are one group.
    """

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
        """Return a group's linked pairs by place in `variables`, or None if some are unknown."""
        if self.crowded[variables].any():
            return None
        return variables.searchsorted(self.pairs[np.isin(self.pairs[:, 0], variables)])


class StructureSearch(Searcher):
    """Surveys the links if that has not been done, then tests that the groups do not interact."""

    def __init__(self, task: Task, links: Links) -> None:
        super().__init__(task)
        self.doing = "check" if links.surveyed else "survey"
        self._links, self._tests_left = links, LATER_TESTS if links.surveyed else FIRST_TESTS

    def _start(self) -> Batch | Stop:
        if self._links.surveyed:
            return self._test()
        kind, base = Survey if self.task.n_var <= MOST_SURVEYED else LinkSearch, self.task.best.u
        return self._run(kind(base, self._moved(base, SURVEY_REACH), errors=self._errors()))

    def _errors(self) -> ErrorModel:
        noises = self.task.noises
        return ErrorModel(self.task.n_var, len(noises) - 1, CLEAR_OF_NOISE * noises)

    def _moved(self, base: np.ndarray, reach: float) -> np.ndarray:
        rng = self.task.rng
        step = np.maximum(reach * rng.uniform(0.5, 1, len(base)), self.task.grid)
        step *= rng.choice([-1, 1], len(base))
        return np.clip(np.where(np.abs(base + step - 0.5) <= 0.5, base + step, base - step), 0, 1)

    def _run(self, probe: Probe) -> Batch | Stop:
        self._probe = probe
        return self._conclude() if probe.done else Batch(probe.ask(), self._take)

    def _take(self, told: Points) -> Batch | Stop:
        self._probe.tell(told.outputs)
        return self._run(self._probe)

    def _conclude(self) -> Batch | Stop:
        links, probe = self._links, self._probe
        links.labels = probe.labels
        if links.surveyed and self.task.noises.any():  # a link that was too weak to show
            links.pairs = np.vstack([links.pairs, probe.pairs])
        elif links.surveyed:  # a link that comes and goes, as in a maximum; there will be others
            links.crowded[probe.pairs.ravel()] = True
        else:
            unknown = probe.undecided
            links.pairs, links.surveyed = probe.pairs, True
            links.crowded[:] = unknown.any(axis=1)
            if (unknown & (probe.labels != probe.labels[:, None])).any():  # failures hid some
                links.labels = graph.merged(probe.labels, graph.pairs_in(unknown))
        return self._test()

    def _test(self) -> Batch | Stop:
        """Test once more that the groups do not interact, or stop if enough tests are done.

        Half the tests are near the best point, where a wrong split does harm. The others are
        anywhere, where a link is more likely to show.
        """
        if not (self._tests_left and self._links.is_split):
            return Stop.FINISHED
        self._tests_left -= 1
        rng, near = self.task.rng, self.task.rng.random() < 0.5
        base = self.task.best.u if near else rng.random(self.task.n_var)
        shortening = 10 ** rng.uniform(SHORTEST_DECADE, 0) if near else 1
        moved = self._moved(base, TEST_REACH * shortening)
        return self._run(SplitTest(base, moved, self._links.groups, errors=self._errors()))
