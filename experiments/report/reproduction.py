"""The paper's tables and figures from our runs, beside what it publishes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from pymoo_oa.experiments.paper import measures
from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.paper.verdicts import verdicts
from pymoo_oa.experiments.report import paper_figures
from pymoo_oa.experiments.study.results import Results
from pymoo_oa.reports.parts import (
    Heading,
    Paragraph,
    Part,
    Picture,
    ReportTable,
    Strong,
    least_in,
    starred,
)


def parts(results: Results) -> Iterator[Part]:
    if _is_resized(results):
        yield Paragraph(
            Strong("The number of runs or evaluations is not the paper's"),
            ", which is 30 runs of 200,000 on f1–f9 and 100 runs of 80,000 on the car door. "
            "Read the verdicts with that in mind.",
        )
    yield Heading("The paper's claims")
    yield ReportTable("verdicts", verdicts(results))
    if measures.has_run(results, paper.BENCHMARKS):
        yield from _benchmarks(results)
    if measures.has_run(results, paper.CAR_DOOR):
        yield from _car_door(results)


def _is_resized(results: Results) -> bool:
    return any(
        (entry.evals, max(entry.runs.values())) != (experiment.evals, experiment.runs)
        for experiment in (paper.BENCHMARKS, paper.CAR_DOOR)
        for entry in map(results.settings.problems.__getitem__, experiment.problems)
    )


def _benchmarks(results: Results) -> Iterator[Part]:
    both = measures.moments(results, paper.BENCHMARKS).join(
        paper.published().add_prefix("published_")
    )
    yield Heading("Table 2: means and standard deviations on f1–f9")
    draw = partial(paper_figures.against_published, results)
    yield Picture("table-2", "Our runs beside the published means", draw)
    table = both[["mean", "sd", "published_mean", "published_sd"]].reset_index()
    yield ReportTable(
        "table-2", table, best=least_in(table, "mean", "published_mean", within="problem")
    )
    yield Heading("Table 3: Welch's t against ICEA")
    yield Paragraph(
        "A positive t favours ICEA, and the paper calls one above 1.89 significant. Eleven of its "
        "values do not follow from its Table 2: f2 and f4 with SEA1, f3 with OCEA, and f8 and f9."
    )
    others = both.drop(paper.PROPOSED, level="algorithm")
    table = others[["t", "published_t"]].reset_index()
    yield ReportTable("table-3", table, **_significant(table, paper.BENCHMARKS.critical_t))


def _significant(table: pd.DataFrame, critical: float) -> dict[str, Any]:
    signs = starred(table, "t", table["t"].abs() > critical)
    return {"signs": signs, "key": f"*: beyond the paper's critical t, ±{critical}."}


def _car_door(results: Results) -> Iterator[Part]:
    exact = measures.exact_satisfaction(results)
    moments = measures.moments(results, paper.CAR_DOOR).loc[measures.DOOR]
    door = moments.assign(mean=-moments["mean"] + 0.0, gap=exact + moments["mean"])
    yield Heading("Figures 7–10: the car door")
    yield Paragraph(
        "The paper gives no coefficients, so ours are illustrative, and BEA is a reconstruction. "
        f"λ is maximised; the gap is how far its mean falls short of the exact {exact:.10f}."
    )
    table = door[["runs", "mean", "gap", "sd", "t"]].reset_index()
    marks = _significant(table, paper.CAR_DOOR.critical_t)
    yield ReportTable("car-door", table, digits=5, best=least_in(table, "gap", "sd"), **marks)
    for name, description, draw in (
        ("figure-7", "Figure 7: mean λ", paper_figures.means),
        ("figure-8", "Figure 8: standard deviation of λ", paper_figures.deviations),
        ("figure-9", "Figure 9: t against ICEA", paper_figures.t_values),
    ):
        yield Picture(name, description, partial(draw, results, door))
    yield Picture("figure-10", "Figure 10: convergence", partial(paper_figures.progress, results))
    yield Heading("Table 4: the effort to reach BEA's quality")
    yield Paragraph(
        f"The target is BEA's mean λ, {measures.acceptable_satisfaction(results):.8f}. A run that "
        "never got there counts as ∞ in a median. The expected effort is all that the runs spent, "
        "up to the target or else their end, divided by the number that reached it. Seconds are "
        "CPU time; the published ones are from the authors' machine."
    )
    table = measures.table_4(results).assign(published_seconds=pd.Series(paper.TABLE_4_SECONDS))
    table = table.reset_index()
    yield ReportTable("table-4", table, best=least_in(table, "expected_evals", "expected_seconds"))
