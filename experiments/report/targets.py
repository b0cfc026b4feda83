"""The section of a study's report on the shares of the error targets that runs have reached."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from pymoo_oa.experiments.report import study_figures
from pymoo_oa.experiments.study.results import Results
from pymoo_oa.experiments.study.statistics import by_problem
from pymoo_oa.reports.parts import (
    Heading,
    Paragraph,
    Part,
    Picture,
    ReportTable,
    least,
    least_in,
)


def parts(results: Results) -> Iterator[Part]:
    runs = results.table.dropna(subset="final")
    if runs.empty:
        return
    # Each problem weighs the same, however many runs it has.
    scores = runs.groupby(["problem", "algorithm"], sort=False)[["final", "area"]].mean()
    scores = scores.reset_index()
    shared = scores[scores["problem"].isin(results.shared_problems)]
    yield Heading("Scores")
    yield Paragraph(
        "Where the optimum is known, a run has 51 error targets, from 1e2 down to 1e-8 and evenly "
        "spaced in the logarithm. “final” is the share reached within the budget. “area” is that "
        "share averaged over 60 log-spaced budgets, from 10 times the number of variables."
        + " With several objectives there are 40 targets for the shortfall, from 0.8 to 1e-4, and "
        "40 budgets, from twice the number of variables." * bool(results.yardsticks)
    )
    if not shared.empty:
        table = _by_algorithm(shared)
        shortfalls = table.assign(final=-table["final"], area=-table["area"])
        highest = least_in(shortfalls, "final", "area")
        yield ReportTable("scores", table, digits=3, best=highest, is_fixed=True)
        draw = partial(study_figures.targets_reached, results, list(shared["problem"].unique()))
        yield Picture("scores", "The share of targets reached against the budget", draw)
    if len(shared) < len(scores):
        yield Paragraph(
            "Not every algorithm has run every problem. Below, each is scored on all that it has "
            "run, so only rows with the same problems can be compared."
        )
        yield ReportTable("scores-on-all", _by_algorithm(scores), digits=3, is_fixed=True)
    yield Paragraph("The final score on each problem, as the mean over its runs and instances:")
    table = _by_family(results, scores)
    rows = enumerate(table.iloc[:, 1:].to_numpy().round(12))
    best = {(row, 1 + place) for row, finals in rows for place in least(-finals)}
    yield ReportTable(
        "final-by-problem", table, digits=2, best=best, by_algorithm=True, is_fixed=True
    )


def _by_algorithm(scores: pd.DataFrame) -> pd.DataFrame:
    table = scores.groupby("algorithm", sort=False).agg(
        problems=("problem", "size"), final=("final", "mean"), area=("area", "mean")
    )
    return table.sort_values("final", ascending=False, kind="stable").reset_index()


def _by_family(results: Results, scores: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for family, problems in results.families.items():
        members = scores[scores["problem"].isin(problems)]
        if not members.empty:
            rows[family] = members.groupby("algorithm")["final"].mean().to_dict()
    return by_problem(list(rows.values()), list(rows), results.algorithms)
