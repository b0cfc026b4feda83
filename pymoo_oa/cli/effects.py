"""`pymoo-oa effects`: the effects and the ANOVA of a table of runs."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pymoo_oa.cli import as_usage_error
from pymoo_oa.cli.paths import (
    add_figure_arguments,
    check_figure_files,
    printable,
    reading,
    save_page,
    save_plot,
)
from pymoo_oa.core import checks
from pymoo_oa.designs.analysis import USUAL_ORDER
from pymoo_oa.designs.analysis.best import BestSetting
from pymoo_oa.designs.analysis.experiment import ExperimentAnalysis
from pymoo_oa.designs.analysis.runsheet import read_runs
from pymoo_oa.designs.analysis.summary import Section, as_text, far_off
from pymoo_oa.designs.levels import setting_text
from pymoo_oa.designs.terms import some_of
from pymoo_oa.formats import read_table

RATIOS = {  # each with what it needs at a setting
    "larger": "responses above 0",
    "smaller": "a response other than 0",
    "nominal": "two responses that differ, and a mean other than 0",
}
GOALS = {"max": "Highest", "min": "Lowest"}


@dataclass(frozen=True)
class Conclusions:
    """All that the command has to say about one response, which `label` names."""

    label: str
    notes: list[str]
    analysis: ExperimentAnalysis
    best: dict[str, BestSetting]  # by goal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a .csv or .xlsx file with a row for each run")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--response", required=True, metavar="NAME", help="its column, or its repeats", **several)
    factors = "their columns (default: all others that can be)"
    add("--factors", metavar="NAME", help=factors, **several)
    planned = "those planned for, fitted even if aliased with others"
    add("--interactions", "--interaction", metavar="A:B", help=planned, **several)
    blocks = "columns that only group the runs (default: one named like block)"
    add("--blocks", "--block", metavar="COLUMN", help=blocks, **several)
    order = "of interactions, at most (default: 2, or 3 where the runs call for it)"
    add("--order", type=int, default=USUAL_ORDER, metavar="N", help=order)
    curves = "fit curves through numeric levels (default: if the design was made for it)"
    add("--quadratic", action=argparse.BooleanOptionalAction, help=curves)
    add("--sn", choices=RATIOS, help="analyse this signal-to-noise ratio of each setting instead")
    add("--goal", choices=GOALS, help="which best setting to show (default: both)")
    add("--sheet", metavar="NAME", help="of a workbook (default: the first with the response)")
    add("--json", action="store_true", help="print JSON instead of text")
    add_figure_arguments(parser, "the effects")


def run(args: argparse.Namespace) -> int:
    check_figure_files(args)
    with as_usage_error(ValueError), reading(args.file):
        checks.whole_number("--order", args.order, minimum=1)
        conclusions = _conclusions(args)
    print(printable(_json(conclusions) if args.json else _text(conclusions)))
    if args.plot is not None:
        save_plot(partial(conclusions.analysis.plot, conclusions.label), args.plot)
    if args.html is not None:
        save_page(_parts(conclusions), args.html)
    return 0


def _conclusions(args: argparse.Namespace) -> Conclusions:
    table = read_table(args.file, [*args.response, *args.factors, *args.blocks], sheet=args.sheet)
    trials, responses, notes, blocks = read_runs(table, args.response, args.factors, args.blocks)
    analyze = partial(
        ExperimentAnalysis,
        order=args.order,
        interactions=args.interactions,
        quadratic=args.quadratic,
    )
    analysis, label = analyze(trials, responses, blocks=blocks), ", ".join(responses.columns)
    if len(responses.columns) > 1:
        notes.append(f"{label} are taken as repeats; name different responses one at a time")
    for trial, repeat, cause in far_off(analysis.residuals):
        notes.append(
            f"Far off: {table.mistake(cause, trials.index[trial], responses.columns[repeat])}"
        )
    if args.sn:
        ratios = _ratios(analysis, args.sn, is_sure_of_factors=bool(args.factors))
        analysis = analyze(ratios.index.to_frame(), ratios, blocks=())
        label = f"S/N of {label} ({args.sn} is best), dB"
    goals = [args.goal] if args.goal else ["max"] if args.sn else list(GOALS)
    try:
        best = {goal: analysis.best(goal) for goal in goals}
    except ValueError as error:  # the effects are still worth showing
        best, notes = {}, [*notes, f"No best setting: {error}"]
    return Conclusions(label, notes, analysis, best)


def _ratios(analysis: ExperimentAnalysis, kind: str, is_sure_of_factors: bool) -> pd.Series:
    ratios = analysis.signal_to_noise()[kind]
    if len(analysis.residuals) < 1.5 * len(ratios) and not is_sure_of_factors:
        raise ValueError(
            f"--sn compares the responses of one setting, but with {some_of(analysis.names, 20)} "
            "as factors a setting has only one; name the control factors with --factors, "
            "and leave the noise factors out"
        )
    if ratios.isna().any():  # to leave these out would hide the best settings, or the worst
        setting = setting_text(dict(zip(analysis.names, ratios.isna().idxmax(), strict=True)))
        raise ValueError(f"--sn {kind} needs {RATIOS[kind]} at each setting, unlike {setting}")
    return ratios


def _best_lines(goal: str, found: BestSetting) -> Iterator[str]:
    if np.isnan(found.predicted):
        yield f"{GOALS[goal]}: the runs do not determine it"
        return
    yield f"{GOALS[goal]}: {setting_text(found.setting)}"
    mean, one_run = (
        f"{low:.5g} to {high:.5g}" for low, high in (found.interval, found.prediction_interval)
    )
    intervals = f"; 95% interval {mean}, or {one_run} for one more run"
    yield f"  predicted {found.predicted:.6g}" + intervals * bool(np.isfinite(found.interval).all())
    free = f" These runs show no clear effect of {some_of(found.free, 20)}." * bool(found.free)
    yield f"  It rests on {some_of(found.terms, 20)}.{free}"
    yield from (f"  {caveat}" for caveat in found.caveats)


def _text(conclusions: Conclusions) -> str:
    best = [line for each in conclusions.best.items() for line in _best_lines(*each)]
    body = as_text([*conclusions.analysis._sections(), Section(remarks=best)])
    return "\n".join([f"Response: {conclusions.label}", *conclusions.notes, body])


def _parts(conclusions: Conclusions) -> Iterator[Any]:
    from pymoo_oa.reports.parts import Heading, Paragraph, Picture, ReportTable  # slow to load

    yield Heading(f"Effects on {conclusions.label}", 1)
    yield from map(Paragraph, conclusions.notes)
    best = [line.strip() for each in conclusions.best.items() for line in _best_lines(*each)]
    heading, *sections = conclusions.analysis._sections()
    for title, table, remarks in (heading, Section("Best setting", remarks=best), *sections):
        if title:
            yield Heading(title)
        if len(table):
            yield ReportTable(title.lower().split()[0], table.reset_index(names="term"), digits=5)
        yield from map(Paragraph, remarks)
    yield Heading("Figures")
    draw: Any = partial(conclusions.analysis._draw, response=conclusions.label)
    yield Picture("effects", "The effects, the clearest pairs of factors, and the residuals", draw)


def _json(conclusions: Conclusions) -> str:
    def rows(table: pd.DataFrame) -> dict[str, Any]:
        return dict(zip(table.index, table.to_dict("records"), strict=True))

    analysis = conclusions.analysis
    pairs = rows(analysis.interactions) if analysis._has_few_pairs() else {}
    report = {
        "response": conclusions.label,
        "notes": conclusions.notes,
        "levels": analysis.levels,
        "main_effects": rows(analysis.main_effects),
        "interactions": {":".join(pair): row for pair, row in pairs.items()},
        "coefficients": rows(analysis.coefficients),
        "anova": rows(analysis.anova),
        "method": analysis.anova.attrs["method"],
        "aliases": analysis.aliases,
        "left_out": analysis.left_out,
        "r_squared": analysis.r_squared,
        "lack_of_fit": rows(analysis.lack_of_fit),
        "best": {goal: asdict(found) for goal, found in conclusions.best.items()},
    }
    strict = json.loads(json.dumps(report), parse_constant=lambda _: None)  # JSON has no NaN
    return json.dumps(strict, indent=2)
