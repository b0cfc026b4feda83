"""How a job's answer has improved from run to run, and whether more runs are likely to help."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import qmc

from pymoo_oa.jobs.record.outcomes import key_of
from pymoo_oa.jobs.record.standing import Standing, rank
from pymoo_oa.jobs.report import pictures
from pymoo_oa.reports.parts import Heading, Part, Picture, number

LATELY = 1 / 3  # the share of the runs, counted from the last, by which the outlook is judged
GAIN, GROWTH, NEARER = 0.002, 0.01, 0.05  # what counts for a goal, a front and a violation
SOLVED = 1e-5  # a goal that tends to 0 is done at this share of its first values
FEW = 5  # runs for each variable
N_PROBES = 4096  # points by which the region that a front dominates is measured


class Progress:
    """The violation and the costs of each run, the earlier ones first and then as they ended."""

    def __init__(self, standing: Standing) -> None:
        self._standing, history = standing, standing.history
        self._runs = history.earlier + history.runs
        ranks = np.array([rank(standing.description, run) for run in self._runs])
        self._violations, self._costs = ranks[:, 0], ranks[:, 1:]
        self._feasible_costs = np.where(ranks[:, :1] == 0, self._costs, np.inf)
        self._coverage = self._covered() if len(standing.front) > 1 else None

    def outlook(self) -> str:
        """Say in one sentence whether more runs are likely to help, and why."""
        description, n_runs = self._standing.description, len(self._runs)
        n_tried = len({key_of(run.design) for run in self._runs if description.allows(run.design)})
        sizes = (
            np.ptp(each.ends) + 1 if each.is_whole else math.inf for each in description.variables
        )
        if n_tried >= math.prod(sizes) and not self._standing.is_noisy:
            return "More runs cannot help: every design has been run."
        if n_runs < FEW * (len(description.variables) + 1):
            return f"More runs are likely to help: {n_runs} is few for so many variables."
        n_late = math.ceil(LATELY * n_runs)
        helps, what = self._lately(n_runs - n_late)
        verdict = "likely to help" if helps else "unlikely to help much"
        if self._standing.is_noisy and not helps:
            verdict = "likely only to narrow the errors"
        return f"More runs are {verdict}: the last {n_late:,} {what}."

    def _lately(self, n_before: int) -> tuple[bool, str]:
        """Tell whether the runs after the first `n_before` made a gain that counts, and which."""
        standing, description = self._standing, self._standing.description
        least = self._violations[:n_before].min()
        if not standing.is_feasible:
            if self._violations.min() < (1 - NEARER) * least:
                return True, "came nearer to the limits"
            return False, "came hardly nearer to the limits, so ease a limit or widen a bound"
        if least > 0:
            return True, "hold the first design that meets the limits"
        if self._coverage is not None:
            growth = 1 - self._coverage[n_before - 1] / self._coverage[-1]
            return growth > GROWTH, f"added {growth:.1%} to the region that the front dominates"
        if standing.is_noisy:
            assert standing.best is not None
            is_new = all(run.design != standing.best.design for run in self._runs[:n_before])
            return is_new, "found the best design" if is_new else "found no surer design"
        # A gain is judged against the goal's size, but an offset or a goal near 0 must not mislead.
        before, now = self._feasible_costs[:n_before].min(axis=0), self._feasible_costs.min(axis=0)
        first = self._costs[np.isfinite(self._violations)][: FEW * len(description.variables)]
        span = np.abs(first - now).mean(axis=0)
        worthwhile = np.clip(GAIN * np.abs(now), SOLVED * span, GAIN * span)
        k = int(np.argmax(before - now - worthwhile))
        goal, gain = description.goals[k], float(before[k] - now[k])
        if not gain:
            return False, "found no better design"
        helps = bool(gain > worthwhile[k])
        return (
            helps,
            f"improved {goal.name} by {'only ' * (not helps)}{number(gain, 2)} {goal.unit}".strip(),
        )

    def _covered(self) -> np.ndarray:
        """Return, after each run, the share of a box round the front that the runs dominate."""
        front = np.array(
            [rank(self._standing.description, run)[1:] for run in self._standing.front]
        )
        shares = qmc.Sobol(front.shape[1], seed=1).random(N_PROBES)
        probes, left = front.min(axis=0) + 1.1 * np.ptp(front, axis=0) * shares, []
        for costs in self._feasible_costs:
            left.append(len(probes := probes[(probes < costs).any(axis=1)]))
        return 1 - np.array(left) / (N_PROBES + 1)

    def parts(self) -> Iterator[Part]:
        """Yield a figure of each goal over the runs, and one of the job as a whole."""
        yield Heading("Progress")
        for k, goal in enumerate(self._standing.description.goals):
            name = f"progress-{k + 1}" if k else "progress"
            yield Picture(name, f"{goal.name} in each run", partial(self._draw_goal, k))
        if self._coverage is not None:
            label, line = "hypervolume (% of today's)", 100 * self._coverage / self._coverage[-1]
        elif not self._standing.is_feasible:
            label, line = "least violation of the limits", np.minimum.accumulate(self._violations)
        elif not self._standing.is_noisy:
            goal, line = self._standing.description.objective, self._best_so_far(0)
            line[: len(line) // 3] = np.nan  # or the first gains would hide the last
            label = f"best {pictures.titled(goal)}, close up"
        else:
            return
        if np.nanmin(line) < np.nanmax(line):
            yield Picture("progress-overall", label, partial(pictures.over_the_runs, label, line))

    def _values(self, k: int) -> np.ndarray:
        name = self._standing.description.goals[k].name
        values = [run.outcome.outputs.get(name, np.nan) for run in self._runs]
        return np.where(np.isinf(self._violations), np.nan, values)

    def _best_so_far(self, k: int) -> np.ndarray:
        least = np.minimum.accumulate(costs := self._feasible_costs[:, k])
        leaders = np.maximum.accumulate(np.where(costs == least, np.arange(len(costs)), 0))
        return np.where(np.isfinite(least), self._values(k)[leaders], np.nan)

    def _draw_goal(self, k: int, figure: Figure) -> None:
        standing, goal = self._standing, self._standing.description.goals[k]
        values, line, label = self._values(k), self._best_so_far(k), "best so far"
        if standing.is_noisy and standing.best is not None:  # the best single run is only lucky
            line, label = np.full(len(line), standing.best.outcome.outputs[goal.name]), "best mean"
        failed = np.array([run.has_failed for run in self._runs])
        pictures.each_run(goal, values, self._violations == 0, failed, (line, label), figure)
