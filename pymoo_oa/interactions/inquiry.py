"""The record of which pairs of variables are known to interact, and the choice of the next test."""

from typing import NamedTuple

import numpy as np

from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.probes.contrasts import ErrorModel, contrast
from pymoo_oa.interactions.probes.probe import Probe
from pymoo_oa.interactions.probes.search import LinkSearch
from pymoo_oa.interactions.probes.split import SplitTest
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics import graph

LARGEST_SURVEY = 5_000  # pairs: all those of 100 variables
MOST_ATTEMPTS = 30  # base points to spend on pairs that failures keep undecided
AMPLE_BUDGET_EACH = 15  # evaluations for each variable; with fewer, a search traces fewer links


class LinkEvidence(NamedTuple):
    """The evidence that two variables interact: the test that showed it, and how strongly."""

    output: int
    size: float
    start: np.ndarray  # the point with neither variable moved
    moved: np.ndarray  # the two variables' other values
    values: np.ndarray | None  # the output at the four corners, if they were tried together

    def strength(self, steps: np.ndarray) -> float:
        """Return the link's size, scaled up to moves across both variables' whole ranges.

        `steps` are the test's two moves, as shares of those ranges.
        """
        is_contrast = self.values is not None and abs(contrast(self.values[:, None])) >= self.size
        return float(self.size) / float(steps.prod() if is_contrast else steps.min())


Link = LinkEvidence  # the name in analyses that earlier releases pickled


class Inquiry:
    """Runs probes to find which variables interact in some of a problem's outputs.

    Each pair is linked, cleared or still undecided. A subclass says how a probe is run, and when
    the links that it reports are believed.
    """

    def __init__(self, evaluator: BudgetedEvaluator, outputs: np.ndarray) -> None:
        self.evaluator, self.outputs = evaluator, outputs
        self.n_var = n_var = evaluator.space.n_var
        self.n_constraints = int(evaluator.is_constraint[outputs].sum())
        self.links: dict[tuple[int, int], LinkEvidence] = {}
        self.labels = np.arange(n_var)
        self.interacts = np.zeros((n_var, n_var), dtype=bool)
        self.undecided = self._unlinked()
        self.surveys: list[Survey] = []
        self.n_base_points = 0
        self.noise = np.zeros(len(outputs))  # its standard deviation
        self.resolution = np.full(len(outputs), np.nan)  # the smallest contrast that would show
        # The largest effect of moving each variable, in units of the error. NaN if never tried.
        self.clarity = np.full(n_var, np.nan)
        self._attempts = 0

    def settle(self) -> None:
        """Run tests until the groups are certain, or the evaluations or attempts run out."""
        while (
            self.evaluator.left >= 4
            and self.evaluator.good_points
            and self._attempts < MOST_ATTEMPTS
        ):
            if not (self.undecided.any() and (self.undecided & self._in_different_groups()).any()):
                return
            self._attempts += 1
            self._test_undecided()

    def follow_up(self, patience: int) -> None:
        """Look at new base points for links that show only in part of the box.

        It stops when `patience` base points in a row have shown nothing new.
        """
        raise NotImplementedError

    def faint(self) -> np.ndarray:
        """Return a mask of the variables whose effect is too small for a link to show."""
        return np.zeros(self.n_var, dtype=bool)

    def unmoving(self) -> np.ndarray:
        """Return a mask of the variables that changed no output when they were moved."""
        raise NotImplementedError

    def _test_undecided(self) -> None:
        raise NotImplementedError

    def _affordable_probe(
        self, base: np.ndarray, moved: np.ndarray, errors: ErrorModel, budget: int
    ) -> Probe:
        """Return the most thorough test of the undecided pairs that the budget allows."""
        groups, between = graph.groups_of(self.labels), self.undecided & self._in_different_groups()
        for wanted in (self.undecided, between):
            if wanted.sum() // 2 <= LARGEST_SURVEY:
                pairs = graph.pairs_in(wanted)
                if survey_cost(pairs) <= budget:
                    return Survey(base, moved, pairs=pairs, errors=errors)
        involved = between.any(axis=0)
        moved = np.where(involved, moved, base)
        if 2 * involved.sum() <= budget:
            max_links = 4 if budget >= AMPLE_BUDGET_EACH * involved.sum() else 2
            return LinkSearch(base, moved, groups, max_links=max_links, errors=errors)
        return SplitTest(base, moved, groups, errors=errors)

    def _in_different_groups(self) -> np.ndarray:
        return self.labels[:, None] != self.labels

    def _n_groups(self) -> int:
        return len(np.unique(self.labels[self.evaluator.free]))

    def _split_cost(self) -> int:
        """Return the evaluations that one test of the groups takes, if it finds no link."""
        return 2 + 2 * (self._n_groups() - 1).bit_length()

    def _unlinked(self) -> np.ndarray:
        """Return a boolean matrix of the pairs that could still turn out to be linked."""
        free = self.evaluator.space.span > 0
        return np.outer(free, free) & ~self.interacts & ~np.eye(self.n_var, dtype=bool)

    def _note_run(self, probe: Probe) -> None:
        """Record the pairs that a probe has cleared. Its links are for the caller to judge."""
        self.n_base_points += bool(len(probe.pairs) or probe.cleared.any())
        self.undecided &= ~probe.cleared
        if isinstance(probe, Survey) and len(self.surveys) < 3:
            self.surveys.append(probe)

    def _note_clarity(self, probe: Probe) -> None:
        self.clarity = np.fmax(self.clarity, probe.clarity)

    def _mark(self, pairs: np.ndarray, undecided: bool) -> None:
        first, second = pairs.T
        now = undecided & ~self.interacts[first, second]
        self.undecided[first, second] = self.undecided[second, first] = now

    def _add_links(self, links: dict[tuple[int, int], LinkEvidence]) -> None:
        self.links = links | self.links
        pairs = np.array(list(links), dtype=int).reshape(-1, 2)
        first, second = pairs.T
        self.interacts[first, second] = self.interacts[second, first] = True
        self._mark(pairs, undecided=False)
        self.labels = graph.merged(self.labels, pairs)


def survey_cost(pairs: np.ndarray) -> int:
    """Return the evaluations that it takes to test each of these pairs on its own."""
    return len(pairs) + len(np.unique(pairs)) + 1
