"""The section of a job's report that says what each variable does to each output."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.report import pictures
from pymoo_oa.jobs.report.answer import listed
from pymoo_oa.jobs.report.influence import CLEAR, POOR, Influence, Sensitivity
from pymoo_oa.jobs.spec.description import Output
from pymoo_oa.reports.parts import Heading, Paragraph, Part, Picture, ReportTable, number

MOST_MODELLED, MOST_CURVES, MOST_PAIRS = 8, 6, 10


def effects_of(standing: Standing) -> Iterator[Part]:
    """Yield the effects on the goals, and on the outputs whose limits matter most."""
    influence = Influence(standing.description, standing.designs)
    yield Heading("Effects and interactions")
    if influence.n_runs < influence.n_needed:
        yield Paragraph(
            f"Withheld: a model needs {influence.n_needed} good runs that lie well apart, "
            f"and there are {influence.n_runs}."
        )
        return
    yield Paragraph(
        f"These come from a model of the {influence.n_runs} good runs that lie well apart. A "
        "variable's effect is how far it moves the mean output, over the range that the runs "
        f"cover and whatever the limits. It is shown only if it exceeds {CLEAR} standard errors; "
        "± and the bands are two. “alone” is its share of the output's variance, and “total” adds "
        "its interactions, whose own shares stand in brackets. A search seldom visits the poor "
        "corners, so an effect that is steep there may be larger than shown.",
        tone="note",
    )
    tight = {each.name for each in standing.margins() if each.state != "slack"}
    known = (
        o
        for o in standing.description.outputs
        if all(o.name in r.outcome.outputs for r in standing.designs)
    )
    outputs = sorted(
        known, key=lambda each: (each.goal is None, each.name not in tight, not each.is_judged)
    )
    for place, output in enumerate(outputs[:MOST_MODELLED], start=1):
        yield Heading(output.name, level=3)
        if (effects := influence.on(output.name)) is None:
            yield Paragraph("It never changed.")
        else:
            yield from _on_one(output, effects, [each.name for each in influence.variables], place)
    if n_others := len(standing.description.outputs) - len(outputs[:MOST_MODELLED]):
        yield Paragraph(f"Outputs that are not modelled: {n_others}.", tone="note")


def _on_one(output: Output, effects: Sensitivity, names: list[str], place: int) -> Iterator[Part]:
    unit = "decades" if effects.is_log else output.unit
    error = f"{number(effects.error, 2)} {unit}".strip()
    text = "It spans too wide a range, so its logarithm is modelled. " * effects.is_log
    text += (
        f"The model's cross-validated error is {error}, "
        f"or {number(100 * effects.relative_error, 2)}% of this output's standard deviation."
    )
    if effects.is_poor:
        yield Paragraph(f"{text} That is above {POOR:.0%}, so its effects are withheld.")
        return
    clear = [curve.variable.name for curve in effects.curves]
    if unclear := [name for name in names if name not in clear]:
        text += f" The runs show no clear effect of {listed(unclear)}."
    pairs = sorted(effects.pairs.items(), key=lambda each: -each[1])[:MOST_PAIRS]
    shares = [f"{a} × {b} ({share:.0%})" for (a, b), share in pairs]
    text += f" Clear interactions: {listed(shares)}." if pairs else " No interaction is clear."
    yield Paragraph(text)
    if clear:
        rows = [
            (
                name,
                curve.effect,
                float(f"{2 * curve.error:.2g}"),
                round(curve.alone, 2),
                round(curve.total, 2),
            )
            for name, curve in zip(clear, effects.curves, strict=True)
        ]
        columns = ["variable", "effect" + f" ({unit})" * bool(unit), "±", "alone", "total"]
        yield ReportTable(f"effects-{place}", pd.DataFrame(rows, columns=columns), digits=3)
        label = "log10 " * effects.is_log + pictures.titled(output)
        draw = partial(pictures.effects, label, effects.curves[:MOST_CURVES])
        yield Picture(f"effects-{place}", f"The mean of {output.name} against each variable", draw)
