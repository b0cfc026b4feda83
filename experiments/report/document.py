"""Putting a report's parts in order, and writing them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.report import comparison, figures, files, reproduction, scoring
from pymoo_oa.experiments.study.results import Results
from pymoo_oa.formats import csv_text
from pymoo_oa.reports.latex import to_latex
from pymoo_oa.reports.markdown import markdown_text, to_markdown
from pymoo_oa.reports.parts import Part, Picture, Table

MOST_ROWS_SHOWN = 150


def parts_of(results: Results) -> Iterator[Part]:
    is_reproduction = results.settings.kind == "reproduce"
    yield "# Chan et al. (2010), reproduced" if is_reproduction else "# Comparison of algorithms"
    yield from _state(results)
    if results.runs:
        averaged = results
        if is_reproduction:
            yield from reproduction.parts(results)
            averaged = results.among(paper.BENCHMARKS.algorithms)  # BEA has only the car door
        yield from comparison.medians(results)
        yield from comparison.ranks(averaged)
        yield from comparison.tests(results)
        yield from comparison.summary(results)
        yield from scoring.parts(averaged)
        yield from comparison.convergence(results)
        yield from comparison.times(results)
    yield from _settings(results)


def tables_of(results: Results) -> list[Table]:
    return [part for part in parts_of(results) if isinstance(part, Table)]


def pictures_of(results: Results) -> list[Picture]:
    return [part for part in parts_of(results) if isinstance(part, Picture)]


def write_report(results: Results, folder: Path) -> Path:
    files.write_all(folder, files_of(parts_of(results)))
    return folder / "report.md"


def files_of(parts: Iterator[Part]) -> Iterator[tuple[str, str | bytes]]:
    blocks = []
    for part in parts:
        if isinstance(part, Table):
            yield f"tables/{part.name}.csv", csv_text(part.frame)
            yield f"tables/{part.name}.tex", to_latex(part)
            blocks.append(_table_block(part))
        elif isinstance(part, Picture):
            figure, path = figures.drawn(part.draw), f"figures/{part.name}"
            yield from ((f"{path}.{kind}", figures.saved(figure, kind)) for kind in ("png", "pdf"))
            blocks.append(f"![{part.description}]({path}.png)\n\n[PDF]({path}.pdf)")
        else:
            blocks.append(part)
    yield "report.md", "\n\n".join(blocks) + "\n"


def _table_block(table: Table) -> str:
    links = f"[CSV](tables/{table.name}.csv) · [LaTeX](tables/{table.name}.tex)"
    if len(table.frame) > MOST_ROWS_SHOWN:
        return f"The table has {len(table.frame):,} rows: {links}"
    return f"{to_markdown(table)}\n\n{links}"


def _state(results: Results) -> Iterator[Part]:
    planned = sum(1 for _ in results.settings.planned())
    hours = results.table["cpu_seconds"].sum() / 3600
    time = f"{hours:.1f} hours" if hours >= 2 else f"{60 * hours:.1f} minutes"
    yield (
        f"{len(results.runs):,} runs, which took {time} of CPU time; [runs.csv](runs.csv) has a "
        "row for each. Evaluations are counted at the problem, and only feasible points count."
    )
    if len(results.runs) < planned:
        yield (
            f"**Incomplete: {planned - len(results.runs):,} of the {planned:,} planned runs are "
            "missing** from everything below. The command that made this study does them."
        )
    if below := results.below_optimum:
        yield (
            f"**Runs end below the stated optimum of {markdown_text(', '.join(below))}.** Errors "
            "are measured from it, so such runs tie as solved. If the problem is wrapped or "
            "altered, give it a `pareto_front()` of its own, or None."
        )
    if results.table["earlier"].any():
        yield "## Earlier runs"
        yield (
            "**These algorithms have changed since some of their runs were stored.** Those runs "
            "count below. † marks the medians that hold any, and `runs.csv` marks each one as "
            "`earlier`. To redo them, delete the algorithm's folder under `runs/`."
        )
        earlier = results.table.groupby("algorithm", sort=False)["earlier"]
        frame = earlier.agg(earlier="sum", runs="size").query("earlier > 0")
        yield Table("earlier-runs", frame.reset_index())
    if results.failures:
        counts = Counter((each.problem, each.algorithm, each.error) for each in results.failures)
        rows = [(*cause, count) for cause, count in counts.items()]
        yield "## Failed runs"
        yield "Each one's traceback is under `runs/`, in a file that ends in `.failed.json`."
        yield Table(
            "failures", pd.DataFrame(rows, columns=["problem", "algorithm", "error", "runs"])
        )


def _settings(results: Results) -> Iterator[Part]:
    rows = [
        (name, entry.n_var, entry.evals, max(entry.runs.values()), entry.optimum)
        for name, entry in results.settings.problems.items()
    ]
    frame = pd.DataFrame(rows, columns=["problem", "n_var", "evals", "runs", "optimum"])
    yield "## Settings"
    yield "The seeds are 1, 2, 3 and so on. The optimum is the best value known."
    yield Table("problems", frame.astype({"optimum": float}), digits=10)
    if len(results.settings.versions) > 1:
        yield "**The runs were made with more than one set of packages.**"
    for versions in results.settings.versions:
        yield markdown_text(", ".join(f"{name} {number}" for name, number in versions.items()))
