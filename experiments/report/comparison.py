"""The sections of every report: medians, ranks, tests and convergence."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from pymoo_oa.experiments.report import figures
from pymoo_oa.experiments.report.formats import markdown_text
from pymoo_oa.experiments.report.parts import Part, Picture, Table
from pymoo_oa.experiments.study import statistics
from pymoo_oa.experiments.study.results import Results

PANELS_IN_A_FIGURE = 12


def medians(results: Results) -> Iterator[Part]:
    yield "## Results"
    yield (
        "The median error, which is the best value less the optimum. Where no optimum is known, "
        "the median of the best value itself. A run that found nothing feasible counts as ∞."
    )
    yield Table("medians", statistics.medians(results), digits=6)


def summary(results: Results) -> Iterator[Part]:
    yield "## Best values"
    yield "All are minimised. The mean and the SD leave out runs that found nothing feasible."
    yield Table("summary", statistics.summary(results), digits=6)


def ranks(results: Results) -> Iterator[Part]:
    problems = results.shared_problems
    if not problems or len(results.algorithms) < 2:
        return
    table, friedman = statistics.mean_ranks(results, problems)
    yield "## Mean ranks"
    yield (
        f"Over the problems that all of these have run, {len(problems)} in all; 1 is the best. "
        "`mean_rank` ranks the medians. `mean_run_rank` is the rank that one run can expect among "
        "one run of each of the others. Errors of 1e-8 or less are ties, here and in the tests."
        + ("" if friedman is None else f" Friedman's test of the medians gives p = {friedman:.2g}.")
    )
    yield Table("ranks", table, digits=3)


def tests(results: Results) -> Iterator[Part]:
    if len(results.algorithms) < 2:
        return
    table, reference = statistics.rank_sum_tests(results), markdown_text(results.reference)
    yield f"## {reference} against the others"
    if table.empty:
        yield "A test needs at least two runs of each algorithm on a problem."
        return
    yield (
        f"On how many problems {reference} wins or loses a two-sided rank-sum (Mann–Whitney) test "
        f"at {statistics.ALPHA:.0%}, after Holm's correction within each problem. With fewer than "
        "about six runs, no difference can show."
    )
    yield Table("wins", statistics.tally(table))
    yield (
        f"`effect` is Vargha and Delaney's A, the chance that a run of {reference} beats a run of "
        "the other. 0.5 is no effect; above 0.71 or below 0.29 is large."
    )
    yield Table("tests", table, digits=3)


def convergence(results: Results) -> Iterator[Part]:
    yield "## Convergence"
    yield (
        "The median of the best so far, with a band from the lower to the upper quartile. Errors "
        "below 1e-8 are drawn at 1e-8. Instances of one function share a panel."
    )
    families = list(results.families.items())
    for page, start in enumerate(range(0, len(families), PANELS_IN_A_FIGURE), 1):
        draw = partial(figures.convergence, results, dict(families[start:][:PANELS_IN_A_FIGURE]))
        yield Picture(f"convergence-{page}", "Convergence curves", draw)


def times(results: Results) -> Iterator[Part]:
    yield "## Time"
    yield "Means over the runs. An algorithm that stops early is restarted from outside."
    runs = results.table.assign(
        cpu_microseconds_per_eval=lambda runs: 1e6 * runs["cpu_seconds"] / runs["n_eval"]
    )
    columns = ["seconds", "cpu_seconds", "cpu_microseconds_per_eval", "restarts"]
    means: pd.DataFrame = runs.groupby("algorithm", sort=False)[columns].mean()
    yield Table("time", means.reset_index(), digits=3)
