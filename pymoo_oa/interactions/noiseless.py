"""The search for links in outputs that have no noise."""

import numpy as np

from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.gauge import Reading, RoundingGauge
from pymoo_oa.interactions.inquiry import Inquiry, LinkEvidence, survey_cost
from pymoo_oa.interactions.probes import rounding
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Probe
from pymoo_oa.interactions.probes.search import WEAK_EFFECT, LinkSearch
from pymoo_oa.interactions.probes.split import SplitTest
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics import graph

FAINT_SHARE = (
    0.05  # a link below this share of an output's range is checked against measured rounding
)
SAFE_FACTOR = 30  # a link this far above a rounding that was measured elsewhere is believed
RESERVE = 60  # evaluations kept back, so that a link seen late can still be traced and checked
FULL_CHECK = 200  # the same, if the check has to close in on the last digits of a point
SPLITS_PER_RESURVEY = 20
CLEAR_EFFECT = (
    5  # a variable's effect must be this many times the error, for "no link" to mean anything
)
MOST_SECOND_LOOKS = 4  # base points to spend on the variables whose effect is `WEAK_EFFECT`


class NoiseFound(Exception):
    """Raised when points give other values on being evaluated again."""

    def __init__(self, outputs: np.ndarray, noise: np.ndarray) -> None:
        self.outputs, self.noise = outputs, noise


def noise_between(first: np.ndarray, again: np.ndarray, errors: ErrorModel) -> np.ndarray:
    """Estimate each output's noise from points that were evaluated twice.

    It is 0 where rounding explains the changes.
    """
    changes = np.nan_to_num(abs(again - first))
    is_noisy = (changes > errors.threshold(np.maximum(abs(first), abs(again)))).any(axis=0)
    return is_noisy * np.hypot.reduce(changes, axis=0) / np.sqrt(2 * len(changes))


class NoiselessInquiry(Inquiry):
    """Takes any contrast above the rounding error for a link.

    It raises `NoiseFound` if the values behind a link do not repeat.
    """

    def __init__(self, evaluator: BudgetedEvaluator, outputs: np.ndarray) -> None:
        super().__init__(evaluator, outputs)
        self._gauge = RoundingGauge(evaluator, outputs)
        self._n_looks = 0

    def faint(self) -> np.ndarray:
        """Return a mask of the variables whose effect is too small for a link to show.

        Those with no effect at all count only if others have an effect near the error.
        """
        unclear = self._unclear(CLEAR_EFFECT)
        return unclear & (self.clarity[unclear] > 0).any()

    def unmoving(self) -> np.ndarray:
        return self.clarity == 0

    def follow_up(self, patience: int) -> None:
        if self._unclear(
            CLEAR_EFFECT
        ).any():  # the array may have found a quieter point, at the bounds
            self._look_again(self._unclear(WEAK_EFFECT), quietly=True)
        quiet_splits = quiet_surveys = turn = 0
        limit = self.evaluator.limit
        reserve = min(max(RESERVE, min(FULL_CHECK, limit // 8), self.n_var // 3), limit // 4)
        while self.evaluator.left:
            self.settle()
            n_links = len(self.links)
            can_split = (
                self._n_groups() > 1
                and quiet_splits < patience
                and self.evaluator.left >= self._split_cost() + reserve
            )
            survey_due = not can_split or turn % SPLITS_PER_RESURVEY == SPLITS_PER_RESURVEY - 1
            turn += 1
            survey_due &= quiet_surveys * SPLITS_PER_RESURVEY < patience
            budget = self.evaluator.left // 2 if can_split else self.evaluator.left - RESERVE
            if survey_due and self._resurvey(budget):
                quiet_surveys = 0 if len(self.links) > n_links else quiet_surveys + 1
                continue
            if not can_split:
                return
            base, moved = self.evaluator.draw()
            self._run(
                SplitTest(base, moved, graph.groups_of(self.labels), errors=self._errors(base))
            )
            quiet_splits = 0 if len(self.links) > n_links else quiet_splits + 1

    def _test_undecided(self) -> None:
        base, moved = self.evaluator.draw()
        errors = self._errors(base)
        self._run(self._affordable_probe(base, moved, errors, self._budget_for_probe()))
        while self._n_looks < MOST_SECOND_LOOKS and (weak := self._unclear(WEAK_EFFECT)).any():
            self._look_again(weak, quietly=self._n_looks % 2 == 0)
            self._n_looks += 1

    def _budget_for_probe(self) -> int:
        """Return the evaluations left, less those for checking a link if they can be spared."""
        return self.evaluator.left - (4 + rounding.POINTS) * (self.evaluator.left >= RESERVE)

    def _resurvey(self, budget: int) -> bool:
        """Test the groups' unlinked pairs at a new point, or return False if that is too dear."""
        pairs = graph.pairs_in(self._unlinked() & ~self._in_different_groups())
        n_free, n_links = len(self.evaluator.free), len(self.links) + self.undecided.sum() // 2
        search_cost = 2 * n_free + n_links * n_free.bit_length()
        if not len(pairs) or min(survey_cost(pairs), search_cost) > budget:
            return False
        base, moved = self.evaluator.draw()
        if survey_cost(pairs) <= search_cost:
            self._run(Survey(base, moved, pairs=pairs, errors=self._errors(base)))
        else:
            self._run(LinkSearch(base, moved, max_links=n_free, errors=self._errors(base)))
        return True

    def _unclear(self, least: float) -> np.ndarray:
        """Return a mask of the groups' members where most effects are under so many errors."""
        unclear = np.zeros(self.n_var, dtype=bool)
        for group in graph.groups_of(self.labels):
            clarity = np.median(self.clarity[group]) if len(group) > 1 else self.clarity[group[0]]
            unclear[group] = clarity < least and (clarity > 0 or len(group) == 1)
        return unclear

    def _look_again(self, unclear: np.ndarray, quietly: bool) -> None:
        """Search for the links of weak variables at a new point, while the others stay fixed.

        If `quietly`, the others are fixed where the objective, and so its rounding, was smallest.
        """
        evaluator = self.evaluator
        if evaluator.left < 2:
            return
        base, moved = evaluator.draw()
        base = np.where(unclear | (not quietly), base, evaluator.quietest)
        moved = np.where(unclear, moved, base)
        before, after = evaluator.evaluate(np.stack([base, moved]))[:, self.outputs]
        if not (abs(after - before) > 0).any():
            return
        if 4 * unclear.sum() + rounding.POINTS <= evaluator.left:
            probe = LinkSearch(base, moved, graph.groups_of(self.labels), errors=self._errors(base))
            resolution = self.resolution  # that of a quiet spot does not hold for the box
            self._run(probe)
            self.resolution = resolution
            together = ~self._in_different_groups() & np.outer(unclear, unclear)
            self.undecided |= together & probe.undecided & ~self.interacts
        if not self.clarity[unclear].any():  # yet together they had an effect
            self.clarity[unclear] = np.finfo(float).tiny

    def _errors(self, base: np.ndarray) -> ErrorModel:
        if self.evaluator.left > 2 * RESERVE:
            self._gauge.look_for_less(base)
        return ErrorModel(self.n_var, self.n_constraints, self._gauge.least)

    def _run(self, probe: Probe) -> None:
        with self.evaluator.rationed(self._budget_for_probe()):
            self.evaluator.run(probe, self.outputs)
        self._note_run(probe)
        new = np.flatnonzero(~self.interacts[tuple(probe.pairs.T)])
        if len(new) and self._values_repeat(probe, new):
            self._accept_links(probe, new)
        else:
            self._mark(probe.pairs[new], undecided=True)
        if isinstance(probe, SplitTest) and probe.lost:
            self._mark_untraced(probe)
        self._note_clarity(probe)
        if probe.cleared.any():
            least = np.fmin(self.resolution, probe.errors.threshold(probe.errors.largest))
            self.resolution = np.maximum(least, self._gauge.largest)

    def _values_repeat(self, probe: Probe, new: np.ndarray) -> bool:
        """Evaluate the points behind a few new links again, and tell whether they agree.

        Noise may be rare, or show in only one part of the box.
        """
        evaluator = self.evaluator
        chosen = np.resize(evaluator.rng.permutation(new), min(3, (evaluator.left + 16) // 20))
        if not len(chosen):
            return True
        X = np.vstack([probe.points(link) for link in chosen])
        again = evaluator.evaluate(X)
        first = np.concatenate(probe.corners[chosen])
        noise = noise_between(first, again[:, self.outputs], probe.errors)
        if noise.any() and not evaluator.switch_to_single_points(X, again):
            raise NoiseFound(self.outputs, noise)
        return not noise.any()

    def _accept_links(self, probe: Probe, new: np.ndarray) -> None:
        """Record those of a probe's new links that rounding does not explain."""
        spread, share = self._spread(), self._shares(probe.sizes[new])
        reading = self._check_rounding(probe, new)
        sizes = np.nan_to_num(probe.sizes)
        self._mark(probe.pairs[new], undecided=reading is not Reading.SURE)

        links = {}
        for link in new[share >= FAINT_SHARE] if reading is Reading.NONE else new:
            if sizes[link].any():
                column = (sizes[link] / spread).argmax()
                first, second = probe.pairs[link].tolist()
                links[first, second] = LinkEvidence(
                    self.outputs[column],
                    sizes[link, column],
                    probe.start(link),
                    probe.moved[[first, second]],
                    probe.corners[link, :, column],
                )
        self._add_links(links)

    def _check_rounding(self, probe: Probe, new: np.ndarray) -> Reading:
        """Measure the rounding at the faintest link, and at the next if that link was rounding."""
        reading, suspects = Reading.SURE, new[self._shares(probe.sizes[new]) < FAINT_SHARE]
        while len(suspects) and reading is Reading.SURE:
            link = suspects[self._shares(probe.sizes[suspects]).argmin()]
            heights = np.nan_to_num(abs(probe.corners[link]) / self._spread()).max(axis=1)
            x = probe.points(link)[heights.argmax()]
            reading = self._gauge.check(probe.errors, probe.corners[new], x, probe.pairs[link])
            sizes = np.nan_to_num(probe.sizes)
            if sizes[link].any():
                break
            safe = (sizes > SAFE_FACTOR * probe.errors.error).any(axis=1)
            suspects = suspects[(sizes.any(axis=1) & ~safe)[suspects]]
        return reading

    def _mark_untraced(self, probe: SplitTest) -> None:
        """Mark two sets as undecided if a link between them was seen but not traced to a pair."""
        corners = np.array([lead.corners for lead in probe.lost])
        shares = self._shares(probe.errors.sizes(corners))
        if probe.errors.level is None and shares.min() < FAINT_SHARE:
            faintest = probe.lost[shares.argmin()]
            variables = np.append(faintest.first, faintest.second)
            if self._gauge.check(probe.errors, corners, probe.base, variables) is Reading.SURE:
                shares = self._shares(probe.errors.sizes(corners))
        for lead, share in zip(probe.lost, shares, strict=True):
            if share > 0:
                self._mark(np.dstack(np.meshgrid(lead.first, lead.second)), undecided=True)

    def _spread(self) -> np.ndarray:
        spread = self.evaluator.seen.spread[self.outputs]
        return np.where(spread > 0, spread, 1)

    def _shares(self, sizes: np.ndarray) -> np.ndarray:
        """Return each link's size as a share of an output's range, at its largest."""
        return np.nan_to_num(sizes / self._spread()).max(axis=1)
