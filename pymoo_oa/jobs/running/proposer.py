"""An algorithm that starts warm from a job's history, and is asked and told in designs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.core.result import Result

from pymoo_oa.algorithms.base.stream import Stream
from pymoo_oa.core.estimates import Estimates
from pymoo_oa.core.points import Points, padded
from pymoo_oa.core.space import Space
from pymoo_oa.core.termination import evaluation_limit
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import UNSCORED, Run, has_corners, key_of
from pymoo_oa.jobs.record.standing import Standing, merit
from pymoo_oa.jobs.spec.description import Design

OUTSIDE = 1e9  # the violation of a run that the job no longer allows, so that it never leads

Values = Callable[[Run], dict[str, list[float]]]  # gives a run's F, G and H, and maybe its Y


class Proposer:
    """Proposes designs one at a time, and takes in their runs in any order.

    It proposes the designs in `first` before any other. `work` is that of `Stream.of`.
    """

    def __init__(
        self,
        algorithm: Any,
        history: History,
        values: Values,
        first: Sequence[Design] = (),
        work: Callable[[], object] | None = None,
    ) -> None:
        self._algorithm, self._history, self._values = algorithm, history, values
        self.wants_repeats = bool(getattr(algorithm, "noisy", False))
        description = history.description
        stored = (run for run in history.earlier + history.runs if run.outcome.status != UNSCORED)
        runs = [run for run in stored if description.can_place(run.design)]
        again = description.rows([design for design in first if description.allows(design)])
        again = np.vstack([again, self._nearest_to_former_best(runs)])
        if _may_be_used_up(algorithm, len(runs)):  # it would count outside points among them
            runs = [run for run in runs if description.allows(run.design)]
        self.known = {key_of(run.design): run for run in runs if not run.is_ok}
        self.known |= {key_of(run.design): run for run in runs if run.is_ok}
        points = self._points(runs if self.wants_repeats else list(self.known.values()))
        self._stream = Stream.of(algorithm, points, again, len(history.runs), work)

    @property
    def is_whole(self) -> bool:
        """Whether the problem is to get its points as whole numbers."""
        return self._stream.space.integer

    def keep_clear_of(self, designs: Sequence[Design]) -> None:
        """Count some designs as running, though no result will be told for them."""
        self._stream.running.update(
            enumerate(self._history.description.rows(designs), -len(designs))
        )

    def ask(self) -> tuple[int, Design] | None:
        """Return a ticket and a design, or None if there is none until a run has been told."""
        ask = self._stream.ask()
        return ask and (ask.id, self._history.description.design(ask.x))

    def tell(self, ticket: int, run: Run, *, is_free: bool = False) -> None:
        """Take in the run for a ticket. A free one is not counted against the budget."""
        self._stream.tell(ticket, self._outputs(run), is_free=is_free)

    def result(self) -> Result:
        """Return pymoo's result. Where the record knows better, it shows what the summary does."""
        result, standing = self._stream.result(), Standing(self._history)
        has_outsiders = not all(standing.description.allows(r.design) for r in self._history.runs)
        knows_better = standing.is_noisy or has_outsiders or has_corners(standing.description)
        if not knows_better or standing.best is None:
            return result
        shown, problem = standing.reported, self._algorithm.problem
        points, rows = self._points(shown), slice(None) if problem.n_obj > 1 else 0
        result.success, opt = standing.is_feasible, points.population(problem, self._stream.space)
        is_shown = result.success or self._algorithm.return_least_infeasible
        result.opt = opt if is_shown else None
        for name in ("X", "F", "G", "H", "CV", *["Y"] * hasattr(result, "Y")):
            setattr(result, name, opt.get(name)[rows] if is_shown else None)
        if standing.is_noisy:
            repeats = [self._points(standing.repeats[key_of(run.design)]) for run in shown]
            counts, errors = list(map(len, repeats)), [Estimates(r).of(0).error for r in repeats]
            result.n_runs, result.error = np.array(counts)[rows], np.array(errors)[rows]
        return result

    def _nearest_to_former_best(self, runs: list[Run]) -> np.ndarray:
        """If new bounds or steps shut out the best run, return the nearest allowed point."""
        description = self._history.description
        best = min(runs, key=lambda run: merit(description, run), default=None)
        shut_out = [best.design] if best and not description.allows(best.design) else []
        return Space(self._algorithm.problem).snap(description.rows(shut_out))

    def _points(self, runs: list[Run]) -> Points:
        description, values = self._history.description, list(map(self._outputs, runs))
        names = values[0] if values else ()
        out = {name: padded([np.array([each[name]], float) for each in values]) for name in names}
        X = description.rows([run.design for run in runs])
        points = Points.from_outputs(X, out, self._algorithm.problem, 1)
        points.violation[[not description.allows(run.design) for run in runs]] = OUTSIDE
        return points

    def _outputs(self, run: Run) -> dict[str, list[float]]:
        values = self._values(run)
        return values if run.is_ok else values | {"F": [math.nan] * len(values["F"])}


def _may_be_used_up(algorithm: Any, n_known: int) -> bool:
    """Tell whether the space has no more points than the algorithm may come to know."""
    space, budget = Space(algorithm.problem), evaluation_limit(algorithm.termination)
    is_finite = bool((space.whole | (space.span == 0)).all())
    return is_finite and math.prod((space.span + 1).tolist()) <= n_known + budget
