"""The search for links in outputs that have no noise."""

import numpy as np

from pymoo_oa.interactions import graph, rounding
from pymoo_oa.interactions.contrasts import Judge
from pymoo_oa.interactions.inquiry import Inquiry, Link, survey_cost
from pymoo_oa.interactions.lab import Lab
from pymoo_oa.interactions.search import LinkSearch
from pymoo_oa.interactions.split import SplitTest
from pymoo_oa.interactions.step import Step
from pymoo_oa.interactions.survey import Survey

FAINT = 0.05  # a link below this share of an output's range is checked against measured rounding
RESERVE = 60  # evaluations kept back, so that a link seen late can still be traced and checked
SPLITS_PER_RESURVEY = 20


class NoiseFound(Exception):
    """Points gave other values when they were repeated."""

    def __init__(self, outputs: np.ndarray, noise: np.ndarray) -> None:
        self.outputs, self.noise = outputs, noise


def noise_between(first: np.ndarray, again: np.ndarray, judge: Judge) -> np.ndarray:
    """Each output's noise, from points evaluated twice; 0 if rounding explains the changes."""
    changes = np.nan_to_num(abs(again - first))
    is_noisy = (changes > judge.threshold(np.maximum(abs(first), abs(again)))).any(axis=0)
    return is_noisy * np.hypot.reduce(changes, axis=0) / np.sqrt(2 * len(changes))


class ExactInquiry(Inquiry):
    """Believes any contrast above rounding error. Raises `NoiseFound` if values don't repeat."""

    def __init__(self, lab: Lab, outputs: np.ndarray) -> None:
        super().__init__(lab, outputs)
        self._errors: list[np.ndarray] = []  # the unusual rounding that each probe measured

    def follow_up(self, patience: int) -> None:
        quiet_splits = quiet_surveys = turn = 0
        while self.lab.left:
            self.settle()
            n_links = len(self.links)
            can_split = (
                self._n_groups() > 1
                and quiet_splits < patience
                and self.lab.left >= self._split_cost() + min(RESERVE, self.lab.limit // 4)
            )
            survey_due = not can_split or turn % SPLITS_PER_RESURVEY == SPLITS_PER_RESURVEY - 1
            turn += 1
            survey_due &= quiet_surveys * SPLITS_PER_RESURVEY < patience
            budget = self.lab.left // 2 if can_split else self.lab.left - RESERVE
            if survey_due and self._resurvey(budget):
                quiet_surveys = 0 if len(self.links) > n_links else quiet_surveys + 1
                continue
            if not can_split:
                return
            base, moved = self.lab.draw()
            self._run(SplitTest(base, moved, graph.groups_of(self.labels), judge=self._judge(base)))
            quiet_splits = 0 if len(self.links) > n_links else quiet_splits + 1

    def _test_undecided(self) -> None:
        base, moved = self.lab.draw()
        judge = self._judge(base)
        self._run(self._first_look(base, moved, judge, self._for_a_step()))

    def _for_a_step(self) -> int:
        """The evaluations left, less those that checking a link takes, if they can be spared."""
        return self.lab.left - (4 + rounding.POINTS) * (self.lab.left >= RESERVE)

    def _resurvey(self, budget: int) -> bool:
        """Test the unlinked pairs inside the groups at a new point, if `budget` allows."""
        pairs = graph.pairs_in(self._unlinked() & ~self._apart())
        n_free, n_links = len(self.lab.free), len(self.links) + self.undecided.sum() // 2
        search_cost = 2 * n_free + n_links * n_free.bit_length()
        if not len(pairs) or min(survey_cost(pairs), search_cost) > budget:
            return False
        base, moved = self.lab.draw()
        if survey_cost(pairs) <= search_cost:
            self._run(Survey(base, moved, pairs=pairs, judge=self._judge(base)))
        else:
            self._run(LinkSearch(base, moved, max_links=n_free, judge=self._judge(base)))
        return True

    def _judge(self, base: np.ndarray) -> Judge:
        # Rounding differs from place to place. Assume the least seen, so that nothing is hidden:
        # a faint link is checked where it is found.
        wanted = not self._errors or (len(self._errors) < 4 and np.min(self._errors, axis=0).any())
        if wanted and self.n_base_points and self.lab.left > 2 * RESERVE:
            self._probe(base)
        error = np.min(self._errors, axis=0) if self._errors else 0.0
        return Judge(self.n_var, self.n_constraints, error)

    def _probe(self, x: np.ndarray) -> rounding.RoundingProbe:
        lab = self.lab
        lower, upper = (
            np.where(lab.space.whole, x, end) for end in (lab.space.lower, lab.space.upper)
        )
        spread = lab.seen.spread[self.outputs] * (lower < upper).any()
        probe = rounding.RoundingProbe(x, lower, upper, spread, lab.rng)
        lab.run(probe, self.outputs)
        unusual = probe.error > 1e-12 * probe.level
        self._errors.append(np.where(unusual, probe.error, 0))
        return probe

    def _run(self, step: Step) -> None:
        with self.lab.rationed(self._for_a_step()):
            self.lab.run(step, self.outputs)
        self._note_run(step)
        new = np.flatnonzero(~self.interacts[tuple(step.pairs.T)])
        if len(new):
            self._check_for_noise(step, new)
            self._believe(step, new)
        if isinstance(step, SplitTest) and step.lost:
            self._doubt(step)
        if step.cleared.any():
            self.resolution = np.fmin(self.resolution, step.judge.threshold(step.judge.largest))

    def _check_for_noise(self, step: Step, new: np.ndarray) -> None:
        """Noise may be rare, or in one part of the box: repeat the points behind a few links."""
        chosen = np.resize(self.lab.rng.permutation(new), min(3, (self.lab.left + 16) // 20))
        if len(chosen):
            again = self.lab.evaluate(np.vstack([step.points(link) for link in chosen]))
            noise = noise_between(
                np.concatenate(step.corners[chosen]), again[:, self.outputs], step.judge
            )
            if noise.any():
                raise NoiseFound(self.outputs, noise)

    def _believe(self, step: Step, new: np.ndarray) -> None:
        spread, share = self._spread(), self._shares(step.sizes[new])
        checked = share.min() >= FAINT
        if not checked:
            faintest = new[share.argmin()]
            largest_corner = (
                np.nan_to_num(abs(step.corners[faintest]) / spread).max(axis=1).argmax()
            )
            x = step.points(faintest)[largest_corner]
            checked = self._measure_rounding(step.judge, step.corners, x)
        sizes = np.nan_to_num(step.sizes)
        self._mark(step.pairs[new], undecided=not checked)

        links = {}
        for link in new if checked else new[share >= FAINT]:
            if sizes[link].any():
                column = (sizes[link] / spread).argmax()
                first, second = step.pairs[link].tolist()
                links[first, second] = Link(
                    self.outputs[column],
                    sizes[link, column],
                    step.start(link),
                    step.moved[[first, second]],
                    step.corners[link, :, column],
                )
        self._add_links(links)

    def _doubt(self, step: SplitTest) -> None:
        """Sets with a link that could not be traced become undecided, unless it is rounding."""
        corners = np.array([lead.corners for lead in step.lost])
        if step.judge.level is None and self._shares(step.judge.sizes(corners)).min() < FAINT:
            self._measure_rounding(step.judge, corners, step.base)
        for lead, share in zip(step.lost, self._shares(step.judge.sizes(corners)), strict=True):
            if share > 0:
                self._mark(np.dstack(np.meshgrid(lead.first, lead.second)), undecided=True)

    def _spread(self) -> np.ndarray:
        spread = self.lab.seen.spread[self.outputs]
        return np.where(spread > 0, spread, 1)

    def _shares(self, sizes: np.ndarray) -> np.ndarray:
        """Each link's size as a share of an output's range, in the output where that is largest."""
        return np.nan_to_num(sizes / self._spread()).max(axis=1)

    def _measure_rounding(self, judge: Judge, corners: np.ndarray, x: np.ndarray) -> bool:
        """Give `judge` the error of `corners`, near `x`. Return whether that could be afforded."""
        if self.lab.space.whole[self.lab.free].all():
            values = np.concatenate(corners[:50]).T
            judge.error = np.array([rounding.printed_error(column) for column in values])
            return True
        if self.lab.left < rounding.POINTS:
            return False
        probe = self._probe(x)
        judge.error, judge.level = np.maximum(probe.error, judge.error), probe.level
        return True
