"""The sections of every report: medians, ranks, tests and convergence."""

from collections.abc import Iterator, Mapping, Sequence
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
    if len(results.yardsticks) < len(results.cells):
        yield Paragraph(
            "The median error, which is the best value less the optimum. Where no optimum is "
            "known, the median of the best value itself."
        )
    if results.yardsticks:
        yield Paragraph(
            "With several objectives, a run's value and its error are its shortfall: 1 less the "
            "hypervolume of all its feasible points, as a share of the best hypervolume known. 0 "
            "is perfect, and 1 means that no point came near the front. Each objective is scaled "
            "so that the best front spans 0 to 1, and the volume is measured from 1.1 (for COCO's "
            "problems from 1). These are the medians."
        )
    entries = results.settings.problems
    if unknown := [name for name in results.yardsticks if entries[name].yardstick is None]:
        yield Paragraph(
            Strong(f"No true front is known for {', '.join(unknown)}."),
            " There the best front is that of all runs together, so the figures compare the "
            "algorithms of this study only, and change when it grows.",
        )
    for name, used in results.yardsticks.items():
        if (stated := entries[name].yardstick) and used.best_volume > 1.01 * stated.best_volume:
            yield Paragraph(
                Strong(f"The runs found more than the stated front of {name} holds."),
                " Either it has few points, or the problem was altered and needs a pareto_front() "
                "of its own. Shortfalls are measured from all runs together.",
            )
    yield Paragraph("A run that found nothing feasible counts as ∞.")
    yield table_of_medians("medians", results)


def table_of_medians(name: str, results: Results) -> ReportTable:
    places = {
        (problem, algorithm): (row, column)
        for row, problem in enumerate(results.cells)
        for column, algorithm in enumerate(results.algorithms, start=1)
    }
    marks = _marks(results, places)
    return ReportTable(name, statistics.medians(results), digits=6, by_algorithm=True, **marks)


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


def tests(results: Results, by: str = "", prefix: str = "") -> Iterator[Part]:
    """Test the reference against the others. `by` ends the heading; `prefix` starts each name."""
    if len(results.algorithms) < 2:
        return
    table, reference = statistics.rank_sum_tests(results), results.reference
    yield Heading(f"{reference} against the others{by}")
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
    yield ReportTable(f"{prefix}wins", statistics.tally(table))
    yield Paragraph(
        f"The effect is Vargha and Delaney's A, the chance that a run of {reference} beats a run "
        "of the other. 0.5 is no effect; above 0.71 or below 0.29 is large."
    )
    signs = starred(table, "p_holm", table["outcome"] != "undecided")
    key = "*: significant." * bool(signs)
    yield ReportTable(f"{prefix}tests", table, digits=3, signs=signs, key=key)


def convergence(results: Results) -> Iterator[Part]:
    yield Heading("Convergence")
    yield Paragraph(
        "The median of the best so far, with a band from the lower to the upper quartile. Errors "
        "below 1e-8 are drawn at 1e-8. Instances of one function share a panel."
    )
    for page, names in enumerate(pages(list(results.families)), 1):
        families = {name: results.families[name] for name in names}
        draw = partial(study_figures.convergence, results, families)
        yield Picture(f"convergence-{page}", "Convergence curves", draw)


def pages(names: Sequence[str]) -> list[Sequence[str]]:
    """Split the names of panels into those of each figure."""
    return [names[i : i + PANELS_IN_A_FIGURE] for i in range(0, len(names), PANELS_IN_A_FIGURE)]


def times(results: Results) -> Iterator[Part]:
    yield Heading("Time")
    yield Paragraph("Means over the runs. An algorithm that stops early is restarted from outside.")
    runs = results.table.assign(
        cpu_microseconds_per_eval=lambda runs: 1e6 * runs["cpu_seconds"] / runs["n_eval"]
    )
    columns = ["seconds", "cpu_seconds", "cpu_microseconds_per_eval", "restarts"]
    means: pd.DataFrame = runs.groupby("algorithm", sort=False)[columns].mean()
    yield ReportTable("time", means.reset_index(), digits=3)
