"""The search for which of many variables interact, so that the models need few terms."""

import numpy as np

from pymoo_oa.algorithms.igea.searchers.base import ROUNDING, Batch, Searcher, Stop
from pymoo_oa.core.points import Points
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Probe
from pymoo_oa.interactions.probes.search import LinkSearch
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics.repeats import mean_of

from .evidence import outputs_of
from .exploration import star

N_SAMPLED, MOST_LINKED = 12, 3  # tuned: pairs that are tried first; it gives up if more are linked
WEAK_LINK = 1e-5  # tuned: a link below this share of the variables' effects does not matter


class LinkSurvey(Searcher):
    """Finds the pairs of variables that interact in any output, unless a sample shows many.

    It first moves each variable alone, to either side. The tests for links then use the better of
    the two values, so that their points are also likely gains.
    """

    doing, needs_polish = "links", False
    links: np.ndarray | None = None  # 1 for each pair that may interact; None if too many do

    def _start(self) -> Batch:
        stretch = self.task.rng.uniform(0.5, 1, self.task.n_var)  # or equal links could cancel
        self._arms = star(self.task.frame, self.task.best.u, stretch)
        self._centre = outputs_of(self.task.best.point, self.task)
        return Batch(self._arms, self._take_star)

    def _take_star(self, told: Points) -> Batch:
        order = told.best_first()
        better = order[(np.abs(self._arms[order] - self.task.best.u) > 1e-9).argmax(axis=0)]
        self._moved = self._arms[better].diagonal()
        self._effects = outputs_of(told, self.task)[better] - self._centre
        return Batch(self._moved[None], self._take_all_moved)

    def _take_all_moved(self, told: Points) -> Batch | Stop:
        """Stop if the variables' effects simply add up, and otherwise test a sample of pairs."""
        task, n_var = self.task, self.task.n_var
        mean_effects = np.nan_to_num(mean_of(np.abs(self._effects)))
        error = WEAK_LINK * mean_effects + ROUNDING * np.abs(self._centre[0])
        excess = outputs_of(told, task) - self._centre - self._effects.sum(axis=0)
        if (np.abs(excess) <= n_var * error).all():
            self.links = np.eye(n_var)
            return Stop.FINISHED
        pairs = np.array([task.rng.choice(n_var, 2, replace=False) for _ in range(N_SAMPLED)])
        errors = ErrorModel(n_var, error=2 * error)
        return self._run(Survey(task.best.u, self._moved, pairs=pairs, errors=errors))

    def _run(self, probe: Probe) -> Batch | Stop:
        self._probe = probe
        if isinstance(probe, LinkSearch):
            self.links = 1.0 * ~probe.cleared
        if not probe.done:
            return Batch(probe.ask(), self._take)
        if isinstance(probe, LinkSearch) or len(probe.pairs) > MOST_LINKED:
            return Stop.FINISHED
        search = LinkSearch(probe.base, probe.moved, max_links=probe.n_var, errors=probe.errors)
        return self._run(search)

    def _take(self, told: Points) -> Batch | Stop:
        self._probe.tell(outputs_of(told, self.task))
        return self._run(self._probe)
