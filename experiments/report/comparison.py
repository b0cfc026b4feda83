"""The sections of every report: medians, ranks, tests and convergence."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from pymoo_oa.experiments.report import study_figures
from pymoo_oa.experiments.study import statistics
from pymoo_oa.experiments.study.results import Results
from pymoo_oa.reports.parts import (
    Cell,
    Heading,
    Paragraph,
    Part,
    Picture,
    ReportTable,
    Strong,
    least_in,
    starred,
)

PANELS_IN_A_FIGURE = 6


def medians(results: Results) -> Iterator[Part]:
    yield Heading("Results")
    yield Paragraph(
        "The median error, which is the best value less the optimum. Where no optimum is known, "
        "the median of the best value itself. A run that found nothing feasible counts as ∞."
    )
    places = {
        (problem, algorithm): (row, column)
        for row, problem in enumerate(results.cells)
        for column, algorithm in enumerate(results.algorithms, start=1)
    }
    marks = _marks(results, places)
    yield ReportTable("medians", statistics.medians(results), digits=6, by_algorithm=True, **marks)


def _marks(results: Results, places: Mapping[tuple[str, str], Cell]) -> dict[str, Any]:
    """Return the bold cells, the signs and the key for a table that has medians at `places`."""
    best = {
        places[problem, algorithm]
        for problem in results.cells
        for algorithm in statistics.best_algorithms(results, problem)
    }
    tests = statistics.rank_sum_tests(results)
    signs: dict[Cell, str] = {}
    for test in tests[tests["outcome"] != "undecided"].itertuples():
        signs[places[test.problem, test.algorithm]] = "+" if test.outcome == "loses" else "−"
    key = ["Bold: the best median."] * bool(best)
    if signs:
        key.append(f"+/−: significantly better/worse than {results.reference}.")
    earlier = {places[run.key[:2]] for run in results.runs if results.settings.is_earlier(run)}
    signs |= {place: signs.get(place, "") + "†" for place in earlier}
    key += ["†: has runs of an earlier version."] * bool(earlier)
    return {"best": best, "signs": signs, "key": " ".join(key)}


def summary(results: Results) -> Iterator[Part]:
    yield Heading("Best values")
    yield Paragraph(
        "All are minimised. The mean and the SD leave out runs that found nothing feasible."
    )
    table = statistics.summary(results)
    pairs = zip(table["problem"], table["algorithm"], strict=True)
    places = {pair: (row, table.columns.get_loc("median")) for row, pair in enumerate(pairs)}
    yield ReportTable("summary", table, digits=6, **_marks(results, places))


def ranks(results: Results) -> Iterator[Part]:
    problems = results.shared_problems
    if not problems or len(results.algorithms) < 2:
        return
    table, friedman = statistics.mean_ranks(results, problems)
    yield Heading("Mean ranks")
    yield Paragraph(
        f"Over the problems that all of these have run, {len(problems)} in all; 1 is the best. "
        "mean_rank ranks the medians. mean_run_rank is the rank that one run can expect among "
        "one run of each of the others. Errors of 1e-8 or less are ties, here and in the tests."
        + ("" if friedman is None else f" Friedman's test of the medians gives p = {friedman:.2g}.")
    )
    best = least_in(table, "mean_rank", "mean_run_rank")
    yield ReportTable("ranks", table, digits=2, best=best, is_fixed=True)
    if len(problems) > 1:
        difference = statistics.critical_difference(len(table), len(problems))
        yield Paragraph(
            f"By Nemenyi's test at {statistics.ALPHA:.0%}, mean ranks differ if they are more than "
            f"CD = {difference:.3g} apart. A bar joins those that it does not tell apart."
        )
        draw = partial(study_figures.critical_difference, table, difference)
        yield Picture("critical-difference", "The critical-difference diagram", draw)


def tests(results: Results) -> Iterator[Part]:
    if len(results.algorithms) < 2:
        return
    table, reference = statistics.rank_sum_tests(results), results.reference
    yield Heading(f"{reference} against the others")
    if table.empty:
        yield Paragraph("A test needs at least two runs of each algorithm on a problem.")
        return
    yield Paragraph(
        f"On how many problems {reference} wins or loses a two-sided rank-sum (Mann–Whitney) test "
        f"at {statistics.ALPHA:.0%}, after Holm's correction within each problem."
    )
    if few := statistics.too_few_runs(results, table):
        total = table["problem"].nunique()
        where = "There" if len(few) == total else f"On {len(few)} of the {total} problems there"
        yield Paragraph(Strong(f"{where} are too few runs for any difference to be significant."))
    yield ReportTable("wins", statistics.tally(table))
    yield Paragraph(
        f"The effect is Vargha and Delaney's A, the chance that a run of {reference} beats a run "
        "of the other. 0.5 is no effect; above 0.71 or below 0.29 is large."
    )
    signs = starred(table, "p_holm", table["outcome"] != "undecided")
    yield ReportTable("tests", table, digits=3, signs=signs, key="*: significant." * bool(signs))


def convergence(results: Results) -> Iterator[Part]:
    yield Heading("Convergence")
    yield Paragraph(
        "The median of the best so far, with a band from the lower to the upper quartile. Errors "
        "below 1e-8 are drawn at 1e-8. Instances of one function share a panel."
    )
    families = list(results.families.items())
    for page, start in enumerate(range(0, len(families), PANELS_IN_A_FIGURE), 1):
        draw = partial(
            study_figures.convergence, results, dict(families[start:][:PANELS_IN_A_FIGURE])
        )
        yield Picture(f"convergence-{page}", "Convergence curves", draw)


def times(results: Results) -> Iterator[Part]:
    yield Heading("Time")
    yield Paragraph("Means over the runs. An algorithm that stops early is restarted from outside.")
    runs = results.table.assign(
        cpu_microseconds_per_eval=lambda runs: 1e6 * runs["cpu_seconds"] / runs["n_eval"]
    )
    columns = ["seconds", "cpu_seconds", "cpu_microseconds_per_eval", "restarts"]
    means: pd.DataFrame = runs.groupby("algorithm", sort=False)[columns].mean()
    yield ReportTable("time", means.reset_index(), digits=3)
