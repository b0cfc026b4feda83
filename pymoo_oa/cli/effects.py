"""`pymoo-oa effects`: the effects and the ANOVA of a table of runs."""

import argparse
import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_oa.cli import as_usage_error
from pymoo_oa.cli.files import check_plot_file, printable, reading, save_plot
from pymoo_oa.core import checks
from pymoo_oa.designs.analysis.best import BestSetting
from pymoo_oa.designs.analysis.experiment import ExperimentAnalysis
from pymoo_oa.designs.analysis.runsheet import read_runs
from pymoo_oa.designs.analysis.summary import level_text, wrapped
from pymoo_oa.formats import read_table

RATIOS = {  # each with what it needs at a setting
    "larger": "responses above 0",
    "smaller": "a response other than 0",
    "nominal": "two responses that differ, and a mean other than 0",
}
GOALS = {"max": "Highest", "min": "Lowest"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a .csv or .xlsx file with a row for each run")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--response", required=True, metavar="NAME", help="its column, or its repeats", **several)
    add(
        "--factors",
        metavar="NAME",
        help="their columns (default: all others that can be)",
        **several,
    )
    add(
        "--interactions",
        "--interaction",
        help="those planned for, fitted even if aliased with others",
        metavar="A:B",
        **several,
    )
    add("--order", type=int, default=2, metavar="N", help="of interactions, at most (default: 2)")
    add("--sn", choices=RATIOS, help="analyse this signal-to-noise ratio of each setting instead")
    add("--goal", choices=GOALS, help="which best setting to show (default: both)")
    add("--sheet", metavar="NAME", help="of a workbook (default: the first with the response)")
    add("--json", action="store_true", help="print JSON instead of text")
    add("--plot", type=Path, metavar="FILE", help="draw the effects to a .png, .svg or .pdf file")


def run(args: argparse.Namespace) -> int:
    if args.plot is not None:
        check_plot_file(args.plot)
    with as_usage_error(ValueError), reading(args.file):
        checks.whole_number("--order", args.order, minimum=1)
        table = read_table(args.file, [*args.response, *args.factors], sheet=args.sheet)
        factors, responses, notes = read_runs(table, args.response, args.factors)
        analyze = partial(ExperimentAnalysis, order=args.order, interactions=args.interactions)
        analysis, label = analyze(factors, responses), ", ".join(responses.columns)
        if len(responses.columns) > 1:
            notes.append(f"{label} are taken as repeats; name different responses one at a time")
        if args.sn:
            ratios = _ratios(analysis, args.sn)
            analysis = analyze(ratios.index.to_frame(), ratios)
            label = f"S/N of {label} ({args.sn} is best), dB"
    goals = [args.goal] if args.goal else ["max"] if args.sn else list(GOALS)
    try:
        best = {goal: analysis.best(goal) for goal in goals}
    except ValueError as error:  # the effects are still worth showing
        best, notes = {}, [*notes, f"No best setting: {error}"]

    show = _json if args.json else _text
    print(printable(show(analysis, label, notes, best)))
    if args.plot is not None:
        save_plot(partial(analysis.plot, label), args.plot)
    return 0


def _ratios(analysis: ExperimentAnalysis, kind: str) -> Any:
    ratios = analysis.signal_to_noise()[kind]
    if ratios.isna().any():  # to leave these out would hide the best settings, or the worst
        setting = _setting(dict(zip(analysis.names, ratios.isna().idxmax(), strict=True)))
        raise ValueError(f"--sn {kind} needs {RATIOS[kind]} at each setting, unlike {setting}")
    return ratios


def _setting(levels: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {level_text(level)}" for name, level in levels.items())


def _text(
    analysis: ExperimentAnalysis, label: str, notes: list[str], best: dict[str, BestSetting]
) -> str:
    lines = [f"Response: {label}", *notes, str(analysis), ""]
    for goal, found in best.items():
        if np.isnan(found.predicted):
            lines.append(f"{GOALS[goal]}: the runs do not determine it")
            continue
        lines.append(wrapped(f"{GOALS[goal]}: {_setting(found.setting)}"))
        lines.append(f"  predicted {found.predicted:.6g}")
        if np.isfinite(found.interval).all():
            mean, one_run = (
                f"{low:.5g} to {high:.5g}"
                for low, high in (found.interval, found.prediction_interval)
            )
            lines[-1] += f"; 95% interval {mean}, or {one_run} for one more run"
    return "\n".join(lines)


def _json(
    analysis: ExperimentAnalysis, label: str, notes: list[str], best: dict[str, BestSetting]
) -> str:
    pairs = analysis.interactions.to_dict("index") if analysis._has_few_pairs() else {}
    report = {
        "response": label,
        "notes": notes,
        "levels": analysis.levels,
        "main_effects": analysis.main_effects.to_dict("index"),
        "interactions": {":".join(pair): row for pair, row in pairs.items()},
        "anova": dict(zip(analysis.anova.index, analysis.anova.to_dict("records"), strict=True)),
        "method": analysis.anova.attrs["method"],
        "left_out": analysis.left_out,
        "best": {goal: asdict(found) for goal, found in best.items()},
    }
    strict = json.loads(json.dumps(report), parse_constant=lambda _: None)  # JSON has no NaN
    return json.dumps(strict, indent=2)
