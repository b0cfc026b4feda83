"""From a table of runs, ours or anyone's, to its factors and responses."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from pymoo_oa.designs.runs import why_no_factor
from pymoo_oa.sheets import Table, folded

# Ours, and those of Minitab, JMP and Design-Expert.
_BOOKKEEPING = re.compile(
    r"(run|std|standard|trial|exp|experiment)(order|no|nr|number|id)?|order|id|no|nr|index|row|"
    r"unnamed\d*|rep|replicate|centerpt|pttype|pattern|(note|comment|remark)s?"
)


class RunTable(NamedTuple):
    factors: pd.DataFrame
    responses: pd.DataFrame
    ignored: dict[str, str]  # why, by column


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(re.sub(r"\W", "", folded(name))))


def read_runs(table: Table, responses: Sequence[str], factors: Sequence[str] = ()) -> RunTable:
    """Unless `factors` are named, every other column is one that can be."""
    responses = list(dict.fromkeys(map(table.name, responses)))
    measured = pd.DataFrame({name: table.numbers(name) for name in responses})
    has_response = measured.notna().any(axis=1)
    if not has_response.any():
        raise table.mistake("this column is empty; fill it in", table.header, responses[0])

    ignored: dict[str, str] = {}
    if factors:
        columns = {name: table.values(name) for name in map(table.name, factors)}
        if both := [name for name in responses if name in columns]:
            raise table.sheet.mistake(f"{both[0]} can't be both a factor and the response")
    else:
        others = [name for name in table.names if name not in responses]
        columns, ignored = _likely_factors(table, others, has_response)
    trials = pd.DataFrame(columns)
    for name in trials:
        if (is_empty := trials[name].isna() & has_response).any():
            raise table.mistake(
                f"{name} has no level here; fill it in, remove the row if it is no run, "
                "or list the factors with --factors",
                is_empty.idxmax(),
                name,
            )
    is_run = trials.notna().all(axis=1)  # the others have no response: notes below the table
    return RunTable(trials[is_run], measured[is_run], ignored)


def _likely_factors(
    table: Table, names: list[str], has_response: pd.Series
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    columns, ignored = {}, {}
    for name in names:
        if is_bookkeeping(name):
            ignored[name] = "only numbers or describes the runs"
        elif (values := table.values(name))[has_response].count() < has_response.sum() / 2:
            ignored[name] = "is mostly empty"
        elif values[has_response].nunique() == 1:
            ignored[name] = "never changes"
        else:
            columns[name] = values
    while columns and (found := why_no_factor(pd.DataFrame(columns).dropna())):
        ignored[found[0]] = found[1]
        del columns[found[0]]
    if not columns:
        reasons = "".join(f"; {name} {why}" for name, why in list(ignored.items())[:5])
        raise table.sheet.mistake(f"no column can be a factor{reasons}", table.header)
    return columns, ignored
