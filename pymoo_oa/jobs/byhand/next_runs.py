"""The next designs for a person to run, from IGEA started afresh on the runs so far."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from pymoo_oa.algorithms import IGEA
from pymoo_oa.core.termination import EvaluationBudget
from pymoo_oa.jobs.jobfile import Job
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import key_of
from pymoo_oa.jobs.running.proposer import Proposer
from pymoo_oa.jobs.spec.description import Description, Design
from pymoo_oa.jobs.spec.limits import WithinLimits

RUNS_AHEAD = 20  # tuned: the further runs that IGEA plans for, since a sheet has no budget
MOST_REJECTED = 60  # proposals in one call, before the rest are drawn at random
CLEARANCE = 0.02  # of the ranges, between a new design and one that waits for its result
DIGITS = 4  # a value is rounded to about a ten-thousandth of its range


def next_designs(
    job: Job, history: History, waiting: Sequence[Design], count: int, seed: int
) -> list[Design]:
    """Return new designs that keep clear of those `waiting`. There are fewer if no more exist."""
    description = history.description
    taken = [design for design in waiting if description.can_place(design)]
    seed += len(history.runs) + len(waiting)  # or each call would draw the same points
    algorithm = IGEA(
        x0=job.start,
        noisy=bool(history.settings["noisy"]),
        repair=WithinLimits(description) if description.limits else None,
    )
    budget = len(history.runs) + len(taken) + count + RUNS_AHEAD
    algorithm.setup(job.problem, termination=EvaluationBudget(budget), seed=seed)
    search = Proposer(algorithm, history, job.problem.values)
    search.keep_clear_of(taken)
    crowded = _Crowding(description, taken, [run.design for run in search.known.values()])

    proposed = islice(_proposals(search, description), count + MOST_REJECTED)
    drawn = _at_random(description, np.random.default_rng(seed))
    chosen: list[Design] = []
    for design in chain(proposed, drawn):
        is_new = key_of(design) not in search.known and design not in chosen
        if (is_new or search.wants_repeats) and not crowded.at(design):
            chosen.append(design)
        if len(chosen) == count:
            break
    return chosen


def _proposals(search: Proposer, description: Description) -> Iterator[Design]:
    """Yield what the search asks for. Where that has been run, it gets the answer at once."""
    while asked := search.ask():
        ticket, design = asked[0], _rounded(description, asked[1])
        if not search.wants_repeats and (run := search.known.get(key_of(design))):
            search.tell(ticket, run, is_free=True)
        yield design


def _at_random(description: Description, rng: np.random.Generator) -> Iterator[Design]:
    ends = np.array([each.ends for each in description.variables], dtype=float)
    margin = 0.499 * np.array([each.is_whole for each in description.variables])
    for x in rng.uniform(ends[:, 0] - margin, ends[:, 1] + margin, (5000, len(ends))):
        if description.allows(design := _rounded(description, description.design(x))):
            yield design


def _rounded(description: Description, design: Design) -> Design:
    """Drop the digits that no person could set, but keep as many as the bounds and limits need."""
    for digits in range(DIGITS, 14):
        short = dict(design)
        for variable in description.variables:
            if variable.bounds and not (variable.integer or variable.step):
                value = design[variable.name]
                size = value if variable.log else variable.bounds[1] - variable.bounds[0]
                short[variable.name] = round(value, digits - int(np.floor(np.log10(size or 1))))
        if description.allows(short):
            return short
    return design


class _Crowding:
    """Tells whether a design is so near one that waits that it would teach nothing more.

    The clearance shrinks as finished runs come near, so that a forgotten row never hides the best.
    """

    def __init__(self, description: Description, waiting: list[Design], made: list[Design]) -> None:
        self._description, self._waiting = description, description.rows(waiting)
        spans = [1 if each.is_whole else np.ptp(each.ends) or 1 for each in description.variables]
        self._spans, self._clearance = np.array(spans), np.full(len(waiting), CLEARANCE)
        for design in made:
            self._clearance = np.minimum(self._clearance, self._distances(design) / 2)

    def at(self, design: Design) -> bool:
        return bool((self._distances(design) <= self._clearance).any())

    def _distances(self, design: Design) -> np.ndarray:
        return np.linalg.norm(
            (self._waiting - self._description.numbers(design)) / self._spans, axis=1
        )
