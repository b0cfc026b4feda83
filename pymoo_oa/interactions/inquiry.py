"""What an analysis has learnt so far, and which test to run next."""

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
ATTEMPTS = 30  # base points to spend on pairs that failures keep undecided
ROOMY = 15  # evaluations for each variable; with fewer, a search is sooner content with groups


class Link(NamedTuple):
    """The test that showed a link."""

    output: int
    size: float
    start: np.ndarray  # the point with neither variable moved
    moved: np.ndarray  # the two variables' other values
    values: np.ndarray | None  # the output at the four corners, if they were tried together

    def strength(self, steps: np.ndarray) -> float:
        """`size` for moves across the whole range, from `steps` that are shares of it."""
        is_contrast = self.values is not None and abs(contrast(self.values[:, None])) >= self.size
        return float(self.size) / float(steps.prod() if is_contrast else steps.min())


class Inquiry:
    """The search for the links in some of a problem's `outputs`.

    Subclasses say how a step is run and when its links are believed.
    """

    def __init__(self, evaluator: BudgetedEvaluator, outputs: np.ndarray) -> None:
        self.evaluator, self.outputs = evaluator, outputs
        self.n_var = n_var = evaluator.space.n_var
        self.n_constraints = int(evaluator.is_constraint[outputs].sum())
        self.links: dict[tuple[int, int], Link] = {}
        self.labels = np.arange(n_var)
        self.interacts = np.zeros((n_var, n_var), dtype=bool)
        self.undecided = np.zeros((n_var, n_var), dtype=bool)
        self.undecided[np.ix_(evaluator.free, evaluator.free)] = ~np.eye(
            len(evaluator.free), dtype=bool
        )
        self.surveys: list[Survey] = []
        self.n_base_points = 0
        self.noise = np.zeros(len(outputs))  # its standard deviation
        self.resolution = np.full(len(outputs), np.nan)  # the smallest contrast that would show
        # The largest effect of moving each variable, in units of the error. NaN if never tried.
        self.clarity = np.full(n_var, np.nan)
        self._attempts = 0

    def settle(self) -> None:
        """Test until no pair from different groups is undecided, if that can be done."""
        while self.evaluator.left >= 4 and self.evaluator.good_points and self._attempts < ATTEMPTS:
            if not (self.undecided.any() and (self.undecided & self._apart()).any()):
                return
            self._attempts += 1
            self._test_undecided()

    def follow_up(self, patience: int) -> None:
        """Look for what one base point can miss, until `patience` in a row show nothing new."""
        raise NotImplementedError

    def faint(self) -> np.ndarray:
        """The variables whose links would not have shown, for want of a clear effect."""
        return np.zeros(self.n_var, dtype=bool)

    def unmoving(self) -> np.ndarray:
        """The variables that changed no output when they were moved."""
        raise NotImplementedError

    def _test_undecided(self) -> None:
        raise NotImplementedError

    def _first_look(
        self, base: np.ndarray, moved: np.ndarray, errors: ErrorModel, budget: int
    ) -> Probe:
        """The most thorough test of the undecided pairs that `budget` evaluations allow."""
        groups, between = graph.groups_of(self.labels), self.undecided & self._apart()
        for wanted in (self.undecided, between):
            if wanted.sum() // 2 <= LARGEST_SURVEY:
                pairs = graph.pairs_in(wanted)
                if survey_cost(pairs) <= budget:
                    return Survey(base, moved, pairs=pairs, errors=errors)
        involved = between.any(axis=0)
        moved = np.where(involved, moved, base)
        if 2 * involved.sum() <= budget:
            max_links = 4 if budget >= ROOMY * involved.sum() else 2
            return LinkSearch(base, moved, groups, max_links=max_links, errors=errors)
        return SplitTest(base, moved, groups, errors=errors)

    def _apart(self) -> np.ndarray:
        return self.labels[:, None] != self.labels

    def _n_groups(self) -> int:
        return len(np.unique(self.labels[self.evaluator.free]))

    def _split_cost(self) -> int:
        return 2 + 2 * (self._n_groups() - 1).bit_length()

    def _unlinked(self) -> np.ndarray:
        """n × n booleans: the pairs that could still turn out to be linked."""
        free = self.evaluator.space.span > 0
        return np.outer(free, free) & ~self.interacts & ~np.eye(self.n_var, dtype=bool)

    def _note_run(self, probe: Probe) -> None:
        """Record what `probe` has cleared. Its links are for the caller to believe or not."""
        self.n_base_points += bool(len(probe.pairs) or probe.cleared.any())
        self.undecided &= ~probe.cleared
        if isinstance(probe, Survey) and len(self.surveys) < 3:
            self.surveys.append(probe)

    def _note_effects(self, probe: Probe) -> None:
        self.clarity = np.fmax(self.clarity, probe.clarity)

    def _mark(self, pairs: np.ndarray, undecided: bool) -> None:
        first, second = pairs.T
        now = undecided & ~self.interacts[first, second]
        self.undecided[first, second] = self.undecided[second, first] = now

    def _add_links(self, links: dict[tuple[int, int], Link]) -> None:
        self.links = links | self.links
        pairs = np.array(list(links), dtype=int).reshape(-1, 2)
        first, second = pairs.T
        self.interacts[first, second] = self.interacts[second, first] = True
        self._mark(pairs, undecided=False)
        self.labels = graph.merged(self.labels, pairs)


def survey_cost(pairs: np.ndarray) -> int:
    return len(pairs) + len(np.unique(pairs)) + 1
