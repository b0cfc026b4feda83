"""The search for links in outputs that have no noise."""

import numpy as np

from pymoo_oa.interactions.evaluator import BudgetedEvaluator
from pymoo_oa.interactions.inquiry import Inquiry, Link, survey_cost
from pymoo_oa.interactions.probes import rounding
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.probe import Probe
from pymoo_oa.interactions.probes.search import LinkSearch
from pymoo_oa.interactions.probes.split import SplitTest
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics import graph

FAINT = 0.05  # a link below this share of an output's range is checked against measured rounding
RESERVE = 60  # evaluations kept back, so that a link seen late can still be traced and checked
SPLITS_PER_RESURVEY = 20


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
        self._roundings: list[np.ndarray] = []  # the unusual rounding that each probe measured

    def follow_up(self, patience: int) -> None:
        quiet_splits = quiet_surveys = turn = 0
        while self.evaluator.left:
            self.settle()
            n_links = len(self.links)
            can_split = (
                self._n_groups() > 1
                and quiet_splits < patience
                and self.evaluator.left
                >= self._split_cost() + min(RESERVE, self.evaluator.limit // 4)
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

    def _errors(self, base: np.ndarray) -> ErrorModel:
        # Rounding differs from place to place. Assume the least seen, so that nothing is hidden:
        # a faint link is checked where it is found.
        wanted = not self._roundings or (
            len(self._roundings) < 4 and np.min(self._roundings, axis=0).any()
        )
        if wanted and self.n_base_points and self.evaluator.left > 2 * RESERVE:
            self._probe(base)
        error = np.min(self._roundings, axis=0) if self._roundings else 0.0
        return ErrorModel(self.n_var, self.n_constraints, error)

    def _probe(self, x: np.ndarray) -> rounding.RoundingProbe:
        evaluator = self.evaluator
        lower, upper = (
            np.where(evaluator.space.whole, x, end)
            for end in (evaluator.space.lower, evaluator.space.upper)
        )
        spread = evaluator.seen.spread[self.outputs] * (lower < upper).any()
        probe = rounding.RoundingProbe(x, lower, upper, spread, evaluator.rng)
        evaluator.run(probe, self.outputs)
        unusual = probe.error > 1e-12 * probe.level
        self._roundings.append(np.where(unusual, probe.error, 0))
        return probe

    def _run(self, probe: Probe) -> None:
        with self.evaluator.rationed(self._for_a_step()):
            self.evaluator.run(probe, self.outputs)
        self._note_run(probe)
        new = np.flatnonzero(~self.interacts[tuple(probe.pairs.T)])
        if len(new):
            self._check_for_noise(probe, new)
            self._believe(probe, new)
        if isinstance(probe, SplitTest) and probe.lost:
            self._doubt(probe)
        if probe.cleared.any():
            self.resolution = np.fmin(self.resolution, probe.errors.threshold(probe.errors.largest))

    def _check_for_noise(self, probe: Probe, new: np.ndarray) -> None:
        """Noise may be rare, or in one part of the box: repeat the points behind a few links."""
        chosen = np.resize(
            self.evaluator.rng.permutation(new), min(3, (self.evaluator.left + 16) // 20)
        )
        if len(chosen):
            again = self.evaluator.evaluate(np.vstack([probe.points(link) for link in chosen]))
            noise = noise_between(
                np.concatenate(probe.corners[chosen]), again[:, self.outputs], probe.errors
            )
            if noise.any():
                raise NoiseFound(self.outputs, noise)

    def _believe(self, probe: Probe, new: np.ndarray) -> None:
        spread, share = self._spread(), self._shares(probe.sizes[new])
        checked = share.min() >= FAINT
        if not checked:
            faintest = new[share.argmin()]
            largest_corner = (
                np.nan_to_num(abs(probe.corners[faintest]) / spread).max(axis=1).argmax()
            )
            x = probe.points(faintest)[largest_corner]
            checked = self._measure_rounding(probe.errors, probe.corners, x)
        sizes = np.nan_to_num(probe.sizes)
        self._mark(probe.pairs[new], undecided=not checked)

        links = {}
        for link in new if checked else new[share >= FAINT]:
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

    def _doubt(self, probe: SplitTest) -> None:
        """Sets with a link that could not be traced become undecided, unless it is rounding."""
        corners = np.array([lead.corners for lead in probe.lost])
        if probe.errors.level is None and self._shares(probe.errors.sizes(corners)).min() < FAINT:
            self._measure_rounding(probe.errors, corners, probe.base)
        for lead, share in zip(probe.lost, self._shares(probe.errors.sizes(corners)), strict=True):
            if share > 0:
                self._mark(np.dstack(np.meshgrid(lead.first, lead.second)), undecided=True)

    def _spread(self) -> np.ndarray:
        spread = self.evaluator.seen.spread[self.outputs]
        return np.where(spread > 0, spread, 1)

    def _shares(self, sizes: np.ndarray) -> np.ndarray:
        """Each link's size as a share of an output's range, in the output where that is largest."""
        return np.nan_to_num(sizes / self._spread()).max(axis=1)

    def _measure_rounding(self, errors: ErrorModel, corners: np.ndarray, x: np.ndarray) -> bool:
        """Measure the error of `corners`, near `x`. Return whether that could be afforded."""
        if self.evaluator.space.whole[self.evaluator.free].all():
            values = np.concatenate(corners[:50]).T
            errors.error = np.array([rounding.printed_error(column) for column in values])
            return True
        if self.evaluator.left < rounding.POINTS:
            return False
        probe = self._probe(x)
        errors.error, errors.level = (np.maximum(probe.error, errors.error), probe.level)
        return True
