"""The search for links in noisy outputs, which screens for suspects and then confirms them.

Screening needs only to be sensitive. The false discovery rate is controlled by the confirmation,
whose values played no part in choosing the suspects.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pymoo_oa.designs.arrays.orthogonal import orthogonal_array
from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.inquiry import Inquiry, LinkEvidence, survey_cost
from pymoo_oa.interactions.probes.contrasts import ErrorModel, contrast, corner_points
from pymoo_oa.interactions.probes.factorial import PairModel
from pymoo_oa.interactions.probes.probe import Probe
from pymoo_oa.interactions.probes.search import LinkSearch
from pymoo_oa.interactions.probes.significance import LOOKS, discoveries, t_value, two_sided, welch
from pymoo_oa.interactions.probes.split import SplitTest
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics import graph
from pymoo_oa.numerics.repeats import deviation_of, mean_of

LONG_STEP = 0.5  # of the range: a contrast grows with the steps, and the noise does not
PAIR_THRESHOLD, SET_THRESHOLD = 2.0, 3.5  # standard errors that make a pair, or two sets, suspect
LARGEST_ARRAY = 64  # factors
FEWEST_TRIALS, MOST_TRIALS = 64, 20_000  # of an array, with its repeats
FIRST_LOOK = 4 * min(LOOKS)  # evaluations


class Suspect(NamedTuple):
    """A pair of variables that may interact, and the point at which it seemed to.

    The same variable twice stands for the question of whether it moves a constraint.
    """

    pair: np.ndarray
    start: np.ndarray


class NoisyInquiry(Inquiry):
    """Finds links by statistical tests, with a bound on the expected share of false ones.

    `fdr` is that bound, and `noise` is a first guess at each output's standard deviation.
    """

    def __init__(
        self, evaluator: BudgetedEvaluator, outputs: np.ndarray, fdr: float, noise: np.ndarray
    ) -> None:
        super().__init__(evaluator, outputs)
        self.fdr, self.noise = fdr, noise
        self._noises: list[np.ndarray] = []
        self._n_confirmations = 0
        self._constraint_effects: dict[
            int, dict[int, LinkEvidence]
        ] = {}  # by constraint, then by variable

    def follow_up(self, patience: int) -> None:
        # An array sees weaker links than a survey, unless those of three variables drown them.
        self._screen_by_array()
        self._resurvey()
        n_links = -1
        while n_links < len(self.links):
            n_links = len(self.links)
            self._screen_by_array()
        quiet = 0
        while self._n_groups() > 1 and quiet < patience // 4:
            self.settle()
            if self.evaluator.left < 4 * self._split_cost() + 20 * FIRST_LOOK:
                return
            n_links = len(self.links)
            base, moved = self.evaluator.draw(LONG_STEP)
            errors = self._errors(base, moved, SET_THRESHOLD, repeats=4)
            self._run(
                SplitTest(base, moved, graph.groups_of(self.labels), errors=errors), repeats=4
            )
            quiet = 0 if len(self.links) > n_links else quiet + 1

    def unmoving(self) -> np.ndarray:
        return self.clarity < 1

    def _test_undecided(self) -> None:
        base, moved = self.evaluator.draw(LONG_STEP)
        probe = self._affordable_probe(
            base, moved, ErrorModel(self.n_var), self.evaluator.left // 3
        )
        is_survey = isinstance(probe, Survey)
        size = (
            survey_cost(graph.pairs_in(self.undecided))
            if is_survey
            else 30 * len(self.evaluator.free)
        )
        repeats = self._affordable_repeats(size)
        probe.errors = self._errors(
            base, moved, PAIR_THRESHOLD if is_survey else SET_THRESHOLD, repeats
        )
        self._run(probe, repeats)

    def _resurvey(self) -> None:
        pairs = graph.pairs_in(self._unlinked())
        if 0 < len(pairs) <= self.evaluator.left // 8:
            base, moved = self.evaluator.draw(LONG_STEP)
            repeats = self._affordable_repeats(survey_cost(pairs))
            errors = self._errors(base, moved, PAIR_THRESHOLD, repeats)
            self._run(Survey(base, moved, pairs=pairs, errors=errors), repeats)
        elif len(pairs) and 60 * len(self.evaluator.free) <= self.evaluator.left:
            base, moved = self.evaluator.draw(LONG_STEP)
            self._run(
                LinkSearch(base, moved, errors=self._errors(base, moved, SET_THRESHOLD, 1)), 1
            )

    def _affordable_repeats(self, n_points: int) -> int:
        return int(np.clip(self.evaluator.left // 12 // n_points, 1, 12))

    def _errors(
        self, base: np.ndarray, moved: np.ndarray, threshold: float, repeats: int
    ) -> ErrorModel:
        """Measure the noise at two points, and return the size that an interaction must exceed."""
        noise = self._noise_in(self.evaluator.repeat(np.stack([base, moved]), 6))
        return ErrorModel(self.n_var, self.n_constraints, threshold * 2 * noise / np.sqrt(repeats))

    def _noise_in(self, repeats: np.ndarray) -> np.ndarray:
        """Return each output's standard deviation in some repeats, and update the pooled one."""
        deviations = deviation_of(repeats[..., self.outputs])
        usable = np.maximum((~np.isnan(deviations)).sum(axis=0), 1)
        noise = np.hypot.reduce(np.nan_to_num(deviations), axis=0) / np.sqrt(usable)
        self._noises.append(noise)
        pooled = np.hypot.reduce(self._noises, axis=0) / np.sqrt(len(self._noises))
        self.noise = np.where(pooled > 0, pooled, self.noise)
        return noise

    def _run(self, probe: Probe, repeats: int) -> None:
        self.evaluator.run(probe, self.outputs, repeats)
        self._note_run(probe)
        self._note_clarity(probe)
        if probe.cleared.any():
            self.resolution = np.fmin(self.resolution, 2 * probe.errors.error)
        if not len(probe.pairs):
            return
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            urgency = np.nan_to_num(probe.sizes / probe.errors.error).max(axis=1)
        suspects = [Suspect(probe.pairs[k], probe.start(k)) for k in np.argsort(-urgency)]
        self._confirm(suspects, probe.base, probe.moved)

    def _screen_by_array(self) -> None:
        """Pick suspects among all pairs at once by an array of strength 4, and confirm them."""
        evaluator, free = self.evaluator, self.evaluator.free
        if len(free) > LARGEST_ARRAY or not self._unlinked().any():
            return
        levels = orthogonal_array(2, len(free), strength=4)
        repeats = max(2, min(evaluator.left // 25, MOST_TRIALS) // len(levels))
        n_trials = repeats * len(levels)
        if n_trials < FEWEST_TRIALS or 2.5 * n_trials > evaluator.left:
            return
        base, moved = evaluator.draw(LONG_STEP)
        signs = np.zeros((len(levels), self.n_var))
        signs[:, free] = 2 * levels - 1
        values = evaluator.repeat(np.where(signs > 0, moved, base), repeats)
        means = mean_of(values[..., self.outputs])
        if np.isnan(means).any():
            return
        self.n_base_points += 1
        error = 4 * self._noise_in(values) / np.sqrt(n_trials)
        self.resolution = np.fmin(self.resolution, 5 * error)
        models = [PairModel.fit(signs, y) for y in means.T]
        contrasts = 4 * np.stack([model.twists for model in models], axis=-1)
        pairs = graph.pairs_in((abs(contrasts) > PAIR_THRESHOLD * error).any(axis=-1))
        if not self.interacts[tuple(pairs.T)].all():
            self._confirm_together(models, pairs, base, moved, n_trials)

    def _confirm_together(
        self,
        models: list[PairModel],
        pairs: np.ndarray,
        base: np.ndarray,
        moved: np.ndarray,
        n_trials: int,
    ) -> None:
        """Test all suspect pairs on one set of random trials, and record those that pass."""
        signs = self.evaluator.rng.choice([-1.0, 1.0], (n_trials, self.n_var))
        Y = self.evaluator.evaluate(np.where(signs > 0, moved, base))[:, self.outputs]
        is_new = ~self.interacts[tuple(pairs.T)]
        if np.isnan(Y).any():  # the trials that are left would not be random
            self._confirm([Suspect(pair, base) for pair in pairs[is_new]], base, moved)
            return
        retests = [model.retest(signs, y, pairs) for model, y in zip(models, Y.T, strict=True)]
        corners, std_errors = (
            np.stack(each, axis=-1)[is_new] for each in zip(*retests, strict=True)
        )
        errors = ErrorModel(self.n_var)
        errors.observe(Y)
        p = two_sided(t_value(corners, std_errors, errors), n_trials - 1)
        found = discoveries(p.ravel(), self._next_rate()).reshape(p.shape)
        links = {}
        for k, column in np.argwhere(found).tolist():
            i, j = pairs[is_new][k].tolist()
            links[i, j] = self._link(column, base, moved[[i, j]], corners[k])
        self._add_links(links)

    def _confirm(self, suspects: list[Suspect], base: np.ndarray, moved: np.ndarray) -> None:
        """Test the suspects in order on fresh values. Any that the budget cuts off stay open."""
        suspects = [each for each in suspects if not self.interacts[tuple(each.pair)]]
        if not suspects:
            return
        pairs = np.array([each.pair for each in suspects])
        rate = self._next_rate()
        variables = np.unique(pairs).tolist() if self.n_constraints else []
        suspects = [Suspect(np.array([i, i]), base) for i in variables] + suspects
        is_constraint = self.evaluator.is_constraint[self.outputs]
        asked = np.array([is_constraint == (i == j) for (i, j), _ in suspects])
        p, corners, settled = self._trials(suspects, moved, asked, rate / asked.sum())
        found = np.zeros_like(asked)
        found[asked] = discoveries(p[asked], rate)

        settled_pairs = settled[len(variables) :] & settled[: len(variables)].all()
        self._mark(pairs[settled_pairs], undecided=False)
        self._mark(pairs[~settled_pairs], undecided=True)
        links = {}
        for k, column in np.argwhere(found).tolist():
            (first, second), start = suspects[k].pair.tolist(), suspects[k].start
            link = self._link(column, start, moved[[first, second]], corners[k])
            if first == second:
                self._constraint_effects.setdefault(link.output, {})[first] = link
            else:
                links[first, second] = link
        self._add_links(links | self._links_by_constraints())

    def _next_rate(self) -> float:
        """Return the next confirmation's false discovery rate. All of them add up to `fdr`."""
        self._n_confirmations += 1
        return self.fdr * 3 / ((self._n_confirmations + 2) * (self._n_confirmations + 3))

    def _link(
        self, column: int, start: np.ndarray, moved: np.ndarray, corners: np.ndarray
    ) -> LinkEvidence:
        size = abs(contrast(corners)[column])
        return LinkEvidence(self.outputs[column], size, start, moved, corners[:, column])

    def _trials(
        self, suspects: list[Suspect], moved: np.ndarray, asked: np.ndarray, certain: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Repeat each suspect's test until it is clearly a link, or clearly will not become one.

        Return the p-values, the corners' means, and which suspects reached a verdict.
        """
        p, corners = np.ones(asked.shape), np.zeros((len(suspects), 4, len(self.outputs)))
        values = [np.empty((0, 4, len(self.outputs)))] * len(suspects)
        waiting, errors, done = asked.copy(), ErrorModel(self.n_var), 0
        for repeats, hopeless in LOOKS.items():
            can_go_on = waiting.any(axis=1) & ~np.isnan(corners).any(axis=(1, 2))
            trying = np.flatnonzero(can_go_on)[: self.evaluator.left // (4 * (repeats - done))]
            if not len(trying):
                break
            X = np.vstack(
                [corner_points(suspects[k].start, moved, suspects[k].pair) for k in trying]
            )
            Y = self.evaluator.repeat(X, repeats - done)[..., self.outputs]
            errors.observe(np.concatenate(Y))
            for k, more in zip(trying, np.split(Y, len(trying), axis=1), strict=True):
                values[k] = np.concatenate([values[k], more])
                corners[k] = mean_of(values[k])
                t, p_now = welch(values[k], errors)
                p[k] = np.fmin(p[k], len(LOOKS) * p_now)  # Bonferroni, for looking many times
                waiting[k] &= ~((p[k] <= certain) | (t < hopeless))
            done = repeats
        return p, corners, waiting.sum(axis=1) == 0

    def _links_by_constraints(self) -> dict[tuple[int, int], LinkEvidence]:
        """Return a link for each pair of variables that move the same constraint."""
        links = {}
        for output, effects in self._constraint_effects.items():
            for first, second in combinations(sorted(effects), 2):
                a, b = effects[first], effects[second]
                moved = np.array([a.moved[0], b.moved[0]])
                start = a.start.copy()
                start[second] = b.start[second]
                links[first, second] = LinkEvidence(output, min(a.size, b.size), start, moved, None)
        return links
