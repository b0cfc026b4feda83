"""The report of a study: its sections in order, its state, and its settings."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.report import comparison, reproduction, targets, trade_offs
from pymoo_oa.experiments.study.results import Results
from pymoo_oa.experiments.study.settings import StudyWarning
from pymoo_oa.reports.parts import (
    Heading,
    Hyperlink,
    Paragraph,
    Part,
    Picture,
    ReportTable,
    Strong,
)
from pymoo_oa.reports.publish import write_documents


def parts_of(results: Results) -> Iterator[Part]:
    is_reproduction = results.settings.kind == "reproduce"
    title = "Chan et al. (2010), reproduced" if is_reproduction else "Comparison of algorithms"
    yield Heading(title, level=1)
    yield from _state(results)
    if results.runs:
        averaged = results
        if is_reproduction:
            yield from reproduction.parts(results)
            averaged = results.among(paper.BENCHMARKS.algorithms)  # BEA has only the car door
        yield from comparison.medians(results)
        yield from comparison.ranks(averaged)
        yield from comparison.tests(results)
        yield from trade_offs.parts(results)
        yield from comparison.summary(results)
        yield from targets.parts(averaged)
        yield from comparison.convergence(results)
        yield from comparison.times(results)
    yield from _settings(results)


def tables_of(results: Results) -> list[ReportTable]:
    return [part for part in parts_of(results) if isinstance(part, ReportTable)]


def pictures_of(results: Results) -> list[Picture]:
    return [part for part in parts_of(results) if isinstance(part, Picture)]


def write_report(results: Results, folder: Path) -> Path:
    write_documents(parts_of(results), folder, StudyWarning)
    return folder / "report.md"


def _state(results: Results) -> Iterator[Part]:
    planned = sum(1 for _ in results.settings.planned())
    hours = results.table["cpu_seconds"].sum() / 3600
    time = f"{hours:.1f} hours" if hours >= 2 else f"{60 * hours:.1f} minutes"
    yield Paragraph(
        f"{len(results.runs):,} runs, which took {time} of CPU time; ",
        Hyperlink("runs.csv"),
        " has a "
        "row for each. Evaluations are counted at the problem, and only feasible points count.",
    )
    if (missing := planned - len(results.runs)) > 0:
        yield Paragraph(
            Strong(f"Incomplete: {missing:,} of the {planned:,} planned runs are missing"),
            " from everything below. The command that made this study does them.",
        )
    if below := results.below_optimum:
        yield Paragraph(
            Strong(f"Runs end below the stated optimum of {', '.join(below)}."),
            " Errors are measured from it, so such runs tie as solved. If the problem is wrapped "
            "or altered, give it a pareto_front() of its own, or None.",
        )
    if not (unequal := _unequal_views(results)).empty:
        yield Heading("Not all algorithms saw the same")
        yield Paragraph(
            Strong("Some algorithms saw more of a problem than the others did."),
            " They used the outputs behind its objective, such as residuals or memberships, and "
            "the formula that combines them. The others saw only the objective and the "
            "constraints. So the results compare that knowledge as well as the algorithms.",
        )
        yield ReportTable("saw-outputs", unequal)
    if results.table["earlier"].any():
        yield Heading("Earlier runs")
        yield Paragraph(
            Strong("These algorithms have changed since some of their runs were stored."),
            " Those runs count below. † marks the medians that hold any, and runs.csv marks each "
            "one as “earlier”. To redo them, delete the algorithm's folder under runs/.",
        )
        earlier = results.table.groupby("algorithm", sort=False)["earlier"]
        frame = earlier.agg(earlier="sum", runs="size").query("earlier > 0")
        yield ReportTable("earlier-runs", frame.reset_index())
    if results.failures:
        counts = Counter((each.problem, each.algorithm, each.error) for each in results.failures)
        rows = [(*cause, count) for cause, count in counts.items()]
        yield Heading("Failed runs")
        yield Paragraph("Each one's traceback is under runs/, in a file that ends in .failed.json.")
        yield ReportTable(
            "failures", pd.DataFrame(rows, columns=["problem", "algorithm", "error", "runs"])
        )


def _unequal_views(results: Results) -> pd.DataFrame:
    """List the problems on which some algorithms used the outputs, and others did not."""
    rows = []
    for problem, cell in results.cells.items():
        saw = [name for name, runs in cell.items() if any(run.saw_outputs for run in runs)]
        if saw and (others := [name for name in cell if name not in saw]):
            rows.append((problem, ", ".join(saw), ", ".join(others)))
    return pd.DataFrame(rows, columns=["problem", "saw the outputs", "did not"])


def _settings(results: Results) -> Iterator[Part]:
    rows = [
        (name, entry.n_var, entry.evals, max(entry.runs.values()), entry.optimum)
        for name, entry in results.settings.problems.items()
    ]
    frame = pd.DataFrame(rows, columns=["problem", "n_var", "evals", "runs", "optimum"])
    if results.yardsticks:
        frame.insert(2, "n_obj", [entry.n_obj for entry in results.settings.problems.values()])
    yield Heading("Settings")
    yield Paragraph("The seeds are 1, 2, 3 and so on. The optimum is the best value known.")
    yield ReportTable("problems", frame.astype({"optimum": float}), digits=10)
    if len(results.settings.versions) > 1:
        yield Paragraph(Strong("The runs were made with more than one set of packages."))
    for versions in results.settings.versions:
        yield Paragraph(", ".join(f"{name} {number}" for name, number in versions.items()))
