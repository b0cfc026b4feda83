"""The report of a job: its sections in order, made from its history alone."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import pandas as pd

from pymoo_oa.jobs.record import summary
from pymoo_oa.jobs.record.journal import History
from pymoo_oa.jobs.record.outcomes import Run
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.report import pictures
from pymoo_oa.jobs.report.answer import Answer, title
from pymoo_oa.jobs.report.effects import effects_of
from pymoo_oa.jobs.report.explorer import Places, explorer_of
from pymoo_oa.jobs.report.progress import Progress
from pymoo_oa.jobs.spec.description import JobWarning
from pymoo_oa.jobs.spec.scoring import Curves, fit_of
from pymoo_oa.plots import shortened
from pymoo_oa.reports.parts import Heading, Moment, Paragraph, Part, Picture, ReportTable, Strong
from pymoo_oa.reports.publish import PAGE, write_documents

MOST_CAUSES, MOST_SPREADS = 20, 12
_VARYING = re.compile(r"(?<=line )\d+|-?\d+\.\d+(?:[eEdD][-+]?\d+)?")


def write_report(history: History, folder: Path) -> Path:
    """Write report.html and report.md into a job's folder, and return the path of the page."""
    write_documents(parts_of(history, places_of(history, folder)), folder, JobWarning)
    return folder / PAGE


def places_of(history: History, folder: Path) -> Places:
    """Find a job's file. An older journal does not name it, so the folder's name must tell."""
    if "problem" in history.description.source:  # it was run from Python
        return Places()
    folder = Path(os.path.abspath(folder))
    stem = folder.name.removesuffix("-results") if folder.name.endswith("-results") else "job"
    job = folder / (history.settings.get("job") or f"../{stem}.toml")
    return Places(job.name, Path(os.path.relpath(folder / "runs", job.parent)).as_posix())


def parts_of(
    history: History, places: Places, effects: Callable[[Standing], Iterable[Part]] = effects_of
) -> Iterator[Part]:
    """Yield the whole report. A caller that has the `effects` already may hand them in."""
    standing = Standing(history)
    yield Heading(title(history.description), level=1)
    yield _state(history)
    if standing.best is None:
        yield from _no_answer(standing, places)
        return
    answer, progress = Answer(standing, standing.best), Progress(standing)
    yield from answer.headline()
    yield Paragraph(progress.outlook())
    if is_front := len(standing.front) > 1:
        yield explorer_of(standing, places)
    yield from answer.tables(places.command)
    yield from _fit(standing, standing.best, answer.start)
    yield from _spread(standing, standing.best)
    if not is_front:
        yield explorer_of(standing, places)
    yield from progress.parts()
    yield from _failures(history)
    yield from effects(standing)


def _state(history: History) -> Paragraph:
    now = Moment(datetime.now().astimezone().isoformat(" ", "seconds"))
    text, budget = f"{summary.counts(history)}. ", history.settings.get("budget") or 0
    if len(history.runs) < budget:
        text += f"The budget is {budget:,}: the job was still running, or had stopped early. "
    return Paragraph(text, "Written ", now, ".", tone="note")


def _no_answer(standing: Standing, places: Places) -> Iterator[Part]:
    runs = standing.history.earlier + standing.history.runs
    yield Paragraph(Strong(next(summary.lines(standing))), tone="alarm")
    if runs and all(run.has_failed for run in runs):
        yield Paragraph("More runs are unlikely to help until the cause below is mended.")
    if runs:
        yield from _failures(standing.history)
        yield explorer_of(standing, places)


def _fit(standing: Standing, best: Run, start: Run) -> Iterator[Part]:
    def curves(run: Run) -> Curves | None:
        """Return a design's curves, in its worst corner if it has several."""
        goal = standing.description.objective.name
        worst = max(run.corners.values(), key=lambda each: each.outputs[goal], default=run.outcome)
        return fit_of(standing.description, replace(run, outcome=worst))

    fit, notes = curves(best), list(summary.fit_notes(standing))
    if fit or notes:
        yield Heading("The fit")
    if notes:
        titles = {each.name: pictures.titled(each) for each in standing.description.variables}
        rows = [(titles[name], best.design[name], note) for name, note in notes]
        frame = pd.DataFrame(rows, columns=["parameter", "value", "standard error"], dtype=object)
        yield ReportTable("parameters", frame, digits=6)
    if fit is None:
        return
    yield Paragraph(
        "If the residuals follow a pattern, the model cannot match the measurements, or the search "
        "has not finished." + " This is the corner that fits worst." * bool(best.corners),
        tone="note",
    )
    before = curves(start) if start.is_ok and start is not best else None
    yield Picture("fit", "The curve over the measurements", partial(pictures.fitted, fit, before))
    yield Picture("residuals", "The residuals", partial(pictures.residuals, fit))


def _spread(standing: Standing, best: Run) -> Iterator[Part]:
    if not best.corners:
        return
    yield Heading("Spread over the cases and tolerances")
    yield Paragraph(f"Each dot is one of the design's {len(best.corners)} runs.", tone="note")
    judged = [each for each in standing.description.outputs if each.is_judged]
    for place, output in enumerate(judged[:MOST_SPREADS], start=1):
        draw = partial(pictures.spread, output, best.corners)
        yield Picture(f"spread-{place}", f"The spread of {output.name}", draw)
    if scatter := standing.scatter():
        yield Heading("Each tolerance's share of the variance, in percent", level=3)
        frame = (100 * pd.DataFrame(scatter)).round()
        frame.insert(0, "tolerance", frame.index, allow_duplicates=True)
        yield ReportTable("tolerances", frame)


def _failures(history: History) -> Iterator[Part]:
    by_cause = defaultdict(list)
    for run in history.runs:
        if run.has_failed:  # causes that differ only in a line or a measured number are one
            by_cause[run.outcome.status, _VARYING.sub("", run.outcome.cause)].append(run)
    yield Heading("Failures")
    if not by_cause:
        yield Paragraph("No run failed.")
        return
    rows = []
    for runs in sorted(by_cause.values(), key=len, reverse=True)[:MOST_CAUSES]:
        ids = ", ".join(str(run.id) for run in runs[:5]) + ", …" * (len(runs) > 5)
        first = runs[0].outcome
        last_line = first.detail.strip().rpartition("\n")[2]
        rows.append((first.status, first.cause, len(runs), ids, shortened(last_line, 120)))
    columns = ["status", "cause", "runs", "ids", "last words of the first"]
    yield ReportTable("failures", pd.DataFrame(rows, columns=columns))
    if len(by_cause) > MOST_CAUSES:
        yield Paragraph(f"These are the commonest of {len(by_cause):,} causes.")
