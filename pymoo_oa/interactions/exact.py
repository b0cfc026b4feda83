"""The search for links in outputs that have no noise."""

import numpy as np

from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.gauge import Reading, RoundingGauge
from pymoo_oa.interactions.inquiry import Inquiry, Link, survey_cost
from pymoo_oa.interactions.probes import rounding
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Probe
from pymoo_oa.interactions.probes.search import WEAK, LinkSearch
from pymoo_oa.interactions.probes.split import SplitTest
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics import graph

FAINT = 0.05  # a link below this share of an output's range is checked against measured rounding
SAFE = 30  # a link this far above a rounding that was measured elsewhere is believed
RESERVE = 60  # evaluations kept back, so that a link seen late can still be traced and checked
FULL_CHECK = 200  # the same, if the check has to zoom in to the last digits of a point
SPLITS_PER_RESURVEY = 20
CLEAR = 5  # a variable's effect must be this many times the error, for "no link" to mean anything
SECOND_LOOKS = 4  # base points to spend on the variables whose effect is `WEAK`


class NoiseFound(Exception):
    """Points gave other values when they were repeated."""

    def __init__(self, outputs: np.ndarray, noise: np.ndarray) -> None:
        self.outputs, self.noise = outputs, noise


def noise_between(first: np.ndarray, again: np.ndarray, errors: ErrorModel) -> np.ndarray:
    """Each output's noise, from points evaluated twice; 0 if rounding explains the changes."""
    changes = np.nan_to_num(abs(again - first))
    is_noisy = (changes > errors.threshold(np.maximum(abs(first), abs(again)))).any(axis=0)
    return is_noisy * np.hypot.reduce(changes, axis=0) / np.sqrt(2 * len(changes))


class ExactInquiry(Inquiry):
    """Believes any contrast above rounding error. Raises `NoiseFound` if values don't repeat."""

    def __init__(self, evaluator: BudgetedEvaluator, outputs: np.ndarray) -> None:
        super().__init__(evaluator, outputs)
        self._gauge = RoundingGauge(evaluator, outputs)
        self._n_looks = 0

    def faint(self) -> np.ndarray:
        """Variables with no effect at all count only beside some whose effect is near the error."""
        unclear = self._unclear(CLEAR)
        return unclear & (self.clarity[unclear] > 0).any()

    def unmoving(self) -> np.ndarray:
        return self.clarity == 0

    def follow_up(self, patience: int) -> None:
        if self._unclear(CLEAR).any():  # the array may have found a quieter point, at the bounds
            self._look_again(self._unclear(WEAK), quietly=True)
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
        self._run(self._first_look(base, moved, errors, self._for_a_step()))
        while self._n_looks < SECOND_LOOKS and (weak := self._unclear(WEAK)).any():
            self._look_again(weak, quietly=self._n_looks % 2 == 0)
            self._n_looks += 1

    def _for_a_step(self) -> int:
        """The evaluations left, less those that checking a link takes, if they can be spared."""
        return self.evaluator.left - (4 + rounding.POINTS) * (self.evaluator.left >= RESERVE)

    def _resurvey(self, budget: int) -> bool:
        """Test the unlinked pairs inside the groups at a new point, if `budget` allows."""
        pairs = graph.pairs_in(self._unlinked() & ~self._apart())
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

    def _unclear(self, bar: float) -> np.ndarray:
        """The members of the groups in which most effects are below `bar`."""
        unclear = np.zeros(self.n_var, dtype=bool)
        for group in graph.groups_of(self.labels):
            clarity = np.median(self.clarity[group]) if len(group) > 1 else self.clarity[group[0]]
            unclear[group] = clarity < bar and (clarity > 0 or len(group) == 1)
        return unclear

    def _look_again(self, unclear: np.ndarray, quietly: bool) -> None:
        """Search the unclear variables at a new point, with the others and their rounding still."""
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
            together = ~self._apart() & np.outer(unclear, unclear)
            self.undecided |= together & probe.undecided & ~self.interacts
        if not self.clarity[unclear].any():  # yet together they had an effect
            self.clarity[unclear] = np.finfo(float).tiny

    def _errors(self, base: np.ndarray) -> ErrorModel:
        if self.evaluator.left > 2 * RESERVE:
            self._gauge.look_for_less(base)
        return ErrorModel(self.n_var, self.n_constraints, self._gauge.least)

    def _run(self, probe: Probe) -> None:
        with self.evaluator.rationed(self._for_a_step()):
            self.evaluator.run(probe, self.outputs)
        self._note_run(probe)
        new = np.flatnonzero(~self.interacts[tuple(probe.pairs.T)])
        if len(new) and self._repeats(probe, new):
            self._believe(probe, new)
        else:
            self._mark(probe.pairs[new], undecided=True)
        if isinstance(probe, SplitTest) and probe.lost:
            self._doubt(probe)
        self._note_effects(probe)
        if probe.cleared.any():
            least = np.fmin(self.resolution, probe.errors.threshold(probe.errors.largest))
            self.resolution = np.maximum(least, self._gauge.largest)

    def _repeats(self, probe: Probe, new: np.ndarray) -> bool:
        """Noise may be rare, or in one part of the box: repeat the points behind a few links."""
        evaluator = self.evaluator
        chosen = np.resize(evaluator.rng.permutation(new), min(3, (evaluator.left + 16) // 20))
        if not len(chosen):
            return True
        X = np.vstack([probe.points(link) for link in chosen])
        again = evaluator.evaluate(X)
        first = np.concatenate(probe.corners[chosen])
        noise = noise_between(first, again[:, self.outputs], probe.errors)
        if noise.any() and not evaluator.unbatch(X, again):
            raise NoiseFound(self.outputs, noise)
        return not noise.any()

    def _believe(self, probe: Probe, new: np.ndarray) -> None:
        spread, share = self._spread(), self._shares(probe.sizes[new])
        reading = self._check_rounding(probe, new)
        sizes = np.nan_to_num(probe.sizes)
        self._mark(probe.pairs[new], undecided=reading is not Reading.SURE)

        links = {}
        for link in new[share >= FAINT] if reading is Reading.NONE else new:
            if sizes[link].any():
                column = (sizes[link] / spread).argmax()
                first, second = probe.pairs[link].tolist()
                links[first, second] = Link(
                    self.outputs[column],
                    sizes[link, column],
                    probe.start(link),
                    probe.moved[[first, second]],
                    probe.corners[link, :, column],
                )
        self._add_links(links)

    def _check_rounding(self, probe: Probe, new: np.ndarray) -> Reading:
        """Measure it at the faintest link. If that falls, then at the next, unless it is safe."""
        reading, suspects = Reading.SURE, new[self._shares(probe.sizes[new]) < FAINT]
        while len(suspects) and reading is Reading.SURE:
            link = suspects[self._shares(probe.sizes[suspects]).argmin()]
            heights = np.nan_to_num(abs(probe.corners[link]) / self._spread()).max(axis=1)
            x = probe.points(link)[heights.argmax()]
            reading = self._gauge.check(probe.errors, probe.corners[new], x, probe.pairs[link])
            sizes = np.nan_to_num(probe.sizes)
            if sizes[link].any():
                break
            safe = (sizes > SAFE * probe.errors.error).any(axis=1)
            suspects = suspects[(sizes.any(axis=1) & ~safe)[suspects]]
        return reading

    def _doubt(self, probe: SplitTest) -> None:
        """Sets with a link that could not be traced become undecided, unless it is rounding."""
        corners = np.array([lead.corners for lead in probe.lost])
        shares = self._shares(probe.errors.sizes(corners))
        if probe.errors.level is None and shares.min() < FAINT:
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
        """Each link's size as a share of an output's range, in the output where that is largest."""
        return np.nan_to_num(sizes / self._spread()).max(axis=1)
