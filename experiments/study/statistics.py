"""Summaries, tests and ranks of a study's results."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import stats

from pymoo_oa.experiments.study.results import Results, best_values
from pymoo_oa.experiments.study.run import StudyRun
from pymoo_oa.experiments.study.scores import TARGETS

ALPHA = 0.05
SOLVED = TARGETS[-1]  # below this error, rounding would decide which run is the better
MOST_EXACT_STEPS = 10**8  # enough for 50 runs against 50


def welch_t(
    mean: float, sd: float, n: int, reference_mean: float, reference_sd: float, reference_n: int
) -> float:
    """Return Welch's t for two samples. It is positive if the reference has the smaller mean."""
    if min(n, reference_n) < 2:
        return np.nan
    with np.errstate(all="ignore"):
        test = stats.ttest_ind_from_stats(
            mean, sd, n, reference_mean, reference_sd, reference_n, equal_var=False
        )
    return float(test.statistic)


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Adjust p-values for their number by Holm's step-down method, which SciPy lacks."""
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def chance_of_better(a: np.ndarray, b: np.ndarray) -> float:
    """Return how often a run of `a` beats one of `b`, ties counting half (Vargha–Delaney A)."""
    ranks_of_b = stats.rankdata(np.concatenate([a, b]))[len(a) :]
    return float((ranks_of_b.mean() - (len(b) + 1) / 2) / len(a))


def summary(results: Results) -> pd.DataFrame:
    """Tabulate the mean, SD, median and range of each algorithm's results on each problem."""
    rows = []
    for problem, cell in results.cells.items():
        optimum = results.optimum(problem)
        for algorithm, runs in cell.items():
            values = best_values(runs)
            feasible = pd.Series(values[np.isfinite(values)])
            with np.errstate(over="ignore"):
                mean, sd, median = feasible.mean(), feasible.std(), np.median(values)
            rows.append(
                {"problem": problem, "algorithm": algorithm, "runs": len(runs)}
                | {"feasible": len(feasible), "mean": mean, "sd": sd, "median": median}
                | {"best": values.min(), "worst": values.max()}
                | {"median_error": np.nan if optimum is None else median - optimum}
            )
    return pd.DataFrame(rows)


def best_algorithms(results: Results, problem: str) -> list[str]:
    """List the algorithms with the least median on a problem, if several have run it."""
    cell, optimum = results.cells[problem], results.optimum(problem)
    values = {name: np.median(_comparable(runs, optimum)) for name, runs in cell.items()}
    lowest = min(values.values())
    return [name for name in cell if values[name] == lowest < np.inf and len(cell) > 1]


def medians(results: Results) -> pd.DataFrame:
    """Tabulate the median error on each problem, or the median value if it has no known optimum."""
    rows = []
    for problem, cell in results.cells.items():
        optimum = results.optimum(problem)
        rows.append(
            {name: np.median(best_values(runs)) - (optimum or 0) for name, runs in cell.items()}
        )
    return by_problem(rows, list(results.cells), results.algorithms)


def by_problem(
    rows: list[dict[str, float]], problems: list[str], algorithms: list[str]
) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=algorithms)
    frame.insert(0, "problem", problems, allow_duplicates=True)
    return frame


def _comparable(runs: Sequence[StudyRun], optimum: float | None) -> np.ndarray:
    values = best_values(runs)
    return values if optimum is None else np.maximum(values - optimum, SOLVED)


def rank_sum_tests(results: Results) -> pd.DataFrame:
    """Test the reference against each other algorithm, with Holm's correction in each problem."""
    rows, reference = [], results.reference
    for problem, cell in results.cells.items():
        samples = {
            name: _comparable(runs, results.optimum(problem))
            for name, runs in cell.items()
            if len(runs) > 1
        }
        if (ours := samples.pop(reference, None)) is None:
            continue
        p_values = [rank_sum_p(ours, theirs) for theirs in samples.values()]
        for (name, theirs), p, adjusted in zip(
            samples.items(), p_values, holm(p_values), strict=True
        ):
            effect = chance_of_better(ours, theirs)
            outcome = "undecided" if adjusted >= ALPHA else "wins" if effect > 0.5 else "loses"
            rows.append((problem, reference, name, p, adjusted, effect, outcome))
    columns = ["problem", "reference", "algorithm", "p", "p_holm", "effect", "outcome"]
    return pd.DataFrame(rows, columns=columns)


def rank_sum_p(a: np.ndarray, b: np.ndarray) -> float:
    """Return the two-sided p of Mann and Whitney's test. SciPy's is not exact where runs tie."""
    if (a == a[0]).all() and (b == a[0]).all():
        return 1.0
    a, b = sorted((a, b), key=len)
    if 2 * (len(a) * (len(a) + len(b))) ** 2 > MOST_EXACT_STEPS:
        return float(stats.mannwhitneyu(a, b, method="asymptotic").pvalue)
    doubled = (2 * stats.rankdata(np.concatenate([a, b]))).astype(int)  # a tie's rank may end in ½
    ways, seen = _ways_to_each_sum(tuple(sorted(doubled)), len(a)), doubled[: len(a)].sum()
    return min(1.0, float(2 * min(ways[: seen + 1].sum(), ways[seen:].sum()) / ways.sum()))


@lru_cache(64)
def _ways_to_each_sum(ranks: tuple[int, ...], size: int) -> np.ndarray:
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return ways[size].copy()


def too_few_runs(results: Results, tests: pd.DataFrame) -> list[str]:
    """List the problems on which the runs are too few for any outcome to be significant."""
    problems = []
    for problem, others in tests.groupby("problem", sort=False)["algorithm"]:
        sizes = {name: len(runs) for name, runs in results.cells[problem].items()}
        ours, most = sizes[results.reference], max(sizes[name] for name in others)
        if len(others) * 2 / math.comb(ours + most, ours) >= ALPHA:
            problems.append(problem)
    return problems


def tally(tests: pd.DataFrame) -> pd.DataFrame:
    """Count the problems on which the reference wins and loses against each algorithm."""
    rows = [
        (reference, name, *((group["outcome"] == word).sum() for word in _OUTCOMES))
        for (reference, name), group in tests.groupby(["reference", "algorithm"], sort=False)
    ]
    return pd.DataFrame(rows, columns=["reference", "algorithm", *_OUTCOMES])


_OUTCOMES = ("wins", "undecided", "loses")


def mean_ranks(results: Results, problems: Sequence[str]) -> tuple[pd.DataFrame, float | None]:
    """Return the mean ranks over `problems`, and the p of Friedman's test where it applies.

    `mean_rank` ranks the medians. `mean_run_rank` is the rank that one run can expect among one
    run of each of the others.
    """
    algorithms = list(results.cells[problems[0]])
    of_medians, of_runs = [], []
    for problem in problems:
        cell, optimum = results.cells[problem], results.optimum(problem)
        samples = [_comparable(cell[name], optimum) for name in algorithms]
        of_medians.append(stats.rankdata([np.median(sample) for sample in samples]))
        # A sample against itself adds the other half of rank 1.
        of_runs.append([0.5 + sum(chance_of_better(b, a) for b in samples) for a in samples])
    ranks = np.array(of_medians)
    frame = pd.DataFrame(
        {
            "algorithm": algorithms,
            "mean_rank": ranks.mean(axis=0),
            "mean_run_rank": np.mean(of_runs, axis=0),
        }
    )
    applies = len(algorithms) > 2 and len(problems) > 1 and np.ptp(ranks) > 0
    friedman = float(stats.friedmanchisquare(*ranks.T).pvalue) if applies else None
    return frame.sort_values("mean_rank", kind="stable", ignore_index=True), friedman


def critical_difference(n_algorithms: int, n_problems: int) -> float:
    """Return how far apart two mean ranks must be to differ by Nemenyi's test (Demšar, 2006)."""
    quantile = stats.studentized_range.ppf(1 - ALPHA, n_algorithms, np.inf) / math.sqrt(2)
    return float(quantile * math.sqrt(n_algorithms * (n_algorithms + 1) / (6 * n_problems)))


def undecided_spans(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """Find the longest stretches of sorted ranks that lie within `difference` of each other.

    Each is given by its first and its last place.
    """
    lasts = np.searchsorted(ranks, np.add(ranks, difference), side="right") - 1
    firsts = np.unique(lasts, return_index=True)[1]
    return [(int(first), int(lasts[first])) for first in firsts if lasts[first] > first]


def effort(runs: Sequence[StudyRun], target: float) -> dict[str, float]:
    """Return the evaluations and seconds that runs need to reach `target`.

    A run that never does is infinite in a median. The expected effort is all that was spent, up to
    the target or else the end, divided by the number of successes.
    """
    hits = [next((gain for gain in run.curve if gain[1] <= target), None) for run in runs]
    reached = np.array([hit is not None for hit in hits])
    spent = np.array(
        [
            (run.n_eval, run.cpu_seconds) if hit is None else (hit[0], hit[2])
            for run, hit in zip(runs, hits, strict=True)
        ]
    )
    median = np.median(np.where(reached[:, None], spent, np.inf), axis=0)
    expected = spent.sum(axis=0) / reached.sum() if reached.any() else (np.inf, np.inf)
    return {
        "runs": len(runs),
        "reached": int(reached.sum()),
        "median_evals": median[0],
        "expected_evals": expected[0],
        "median_seconds": median[1],
        "expected_seconds": expected[1],
    }
