"""Finding the factors, the blocks and the responses in anyone's table of runs."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from pymoo_oa.designs.analysis.fit import MOST_ENTRIES
from pymoo_oa.designs.analysis.runs import is_named_like_a_block, why_no_factor
from pymoo_oa.designs.levels import as_numbers
from pymoo_oa.designs.terms import some_of
from pymoo_oa.formats import Table, folded
from pymoo_oa.formats.cells import quoted, readings

MOST_CANDIDATES = 256  # columns that may be factors

# Ours, and those of Minitab, JMP and Design-Expert.
_BOOKKEEPING = re.compile(
    r"(run|std|standard|trial|exp|experiment)(order|no|nr|number|id)?|order|id|no|nr|index|row|"
    r"unnamed\d*|rep|replicate|centerpt|pttype|pattern|(note|comment|remark)s?"
)
_REPLICATE = re.compile(r"(rep|replicate|replication)s?")
_MAY_BE_BLOCKS = re.compile(rf"(batch|lot|day|week|shift|operator|subject)s?|{_REPLICATE.pattern}")
_NO_NUMBER = re.compile(r"#.*|n/?a|nan|null|-?inf|\?", re.IGNORECASE)  # "none" may be a level


class RunTable(NamedTuple):
    trials: pd.DataFrame  # the factors' columns and the blocks'
    responses: pd.DataFrame
    notes: list[str]  # on the columns taken and left, and on cells that look mistyped
    blocks: list[str]


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(re.sub(r"\W", "", folded(name))))


def read_runs(
    table: Table, responses: Sequence[str], factors: Sequence[str] = (), blocks: Sequence[str] = ()
) -> RunTable:
    """Read the runs of a table, with notes for the user on how it was understood.

    Unless `factors` are named, every column that can be a factor is one. Unless `blocks` are
    named, a column is taken for the blocks if its name says so.
    """
    responses, factors, blocks = (
        list(dict.fromkeys(map(table.name, each))) for each in (responses, factors, blocks)
    )
    others = [name for name in table.names if name not in (*responses, *factors, *blocks)]
    blocks = blocks or _likely_blocks(table, others)
    names = factors or [name for name in others if name not in blocks]
    if len(names) > MOST_CANDIDATES:
        cause = f"it has {len(names):,} other columns; name up to {MOST_CANDIDATES} as --factors"
        raise table.sheet.mistake(cause, table.header)
    if both := [name for name in responses if name in names]:
        raise table.sheet.mistake(f"{both[0]} can't be both a factor and the response")
    if both := [name for name in blocks if name in (*names, *responses)]:
        raise table.sheet.mistake(f"{both[0]} can't be both the blocks and a factor or response")
    measured = pd.DataFrame({name: table.numbers(name) for name in responses})
    has_response = measured.notna().any(axis=1)
    if not has_response.any():
        raise table.mistake("this column is empty; fill it in", table.header, responses[0])
    if not has_response.all():
        has_response = has_response[_may_be_run(table, names, has_response)]
        table = table.only(has_response.index)

    notes: list[str] = []
    if factors:
        trials = pd.DataFrame({name: table.values(name) for name in names})
    else:
        trials, ignored = _likely_factors(table, names, has_response)
        notes = [f"Factors: {some_of(list(trials), 20)} (to take others, use --factors)"]
        notes += [f"Not a factor: {name!r}, which {why}" for name, why in ignored.items()]
        if not blocks and (maybe := [x for x in names if _MAY_BE_BLOCKS.fullmatch(folded(x))]):
            notes.append(f"If {' or '.join(maybe)} only groups the runs, name it in --blocks")
    lone_levels = list(_lone_levels(table, trials[has_response]))
    for name in blocks:
        trials[name] = table.values(name)
        notes.append(f"Blocks: {name} (their differences are taken out; none is recommended)")
    for name in trials:
        _check_levels(table, name, trials[name][has_response])
    for name in filter(lambda name: _REPLICATE.fullmatch(folded(name)), others):
        if len(blocks) == 1 and _numbers_blocks_afresh(trials, blocks[0], table.texts(name)):
            trials[blocks[0]] = table.texts(name) + "/" + table.texts(blocks[0])
            notes.append(f"Each {name} is taken to have blocks of its own")
    if len(trials.drop_duplicates()) * (trials.nunique() - 1).sum() > MOST_ENTRIES:
        cause = f"its settings times its levels pass {MOST_ENTRIES:,}; name fewer --factors"
        raise table.sheet.mistake(cause)
    notes += [*lone_levels, *_merged_responses(table, responses)]
    runs = trials.dropna().index
    return RunTable(trials.loc[runs], measured.loc[runs], notes, blocks)


def _likely_blocks(table: Table, names: list[str]) -> list[str]:
    """Return the columns that are named like a block, or like a Latin square's row and column."""
    square = [name for name in names if folded(name) in ("row", "column", "col")]
    is_square = len(square) == 2 and len({table.values(name).nunique() for name in square}) == 1
    found = [*filter(is_named_like_a_block, names), *square * is_square]
    return [name for name in found if table.values(name).nunique() > 1]


def _numbers_blocks_afresh(trials: pd.DataFrame, block: str, replicate: pd.Series) -> bool:
    """Tell whether each replicate is split into blocks, whose names recur in the other ones."""
    cells = trials.groupby([replicate, block]).size()
    n_settings = len(trials.drop(columns=block).drop_duplicates())
    return len(cells) > trials[block].nunique() and 1 < cells.max() < n_settings


def _may_be_run(table: Table, names: list[str], has_response: pd.Series) -> pd.Series:
    """Mark the rows that are runs, even lost ones. Units or a footnote share no level with any."""
    texts = pd.DataFrame({name: table.texts(name) for name in names}, has_response.index)
    is_known = texts.apply(lambda column: column.isin(column[has_response]) & (column != ""))
    return has_response | is_known.any(axis=1)


def _likely_factors(
    table: Table, names: list[str], has_response: pd.Series
) -> tuple[pd.DataFrame, dict[str, str]]:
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
    ignored |= _coded_twins(pd.DataFrame(columns).dropna())
    trials = pd.DataFrame({name: each for name, each in columns.items() if name not in ignored})
    while not trials.empty and (found := why_no_factor(trials.dropna())):
        ignored[found[0]] = found[1]
        del trials[found[0]]
    if trials.empty:
        reasons = "".join(f"; {name} {why}" for name, why in list(ignored.items())[:5])
        raise table.sheet.mistake(f"no column can be a factor{reasons}", table.header)
    return trials, ignored


def _coded_twins(trials: pd.DataFrame) -> dict[str, str]:
    """Find the columns that give other factors again as ±1. A lone one may be truly confounded."""
    patterns = {name: levels.factorize()[0].tobytes() for name, levels in trials.items()}
    coded = [name for name in trials if {-1, 1} <= set(trials[name])]
    real = {pattern: name for name, pattern in patterns.items() if name not in coded}
    twins = {name: f"codes {real[patterns[name]]}" for name in coded if patterns[name] in real}
    return twins if len(twins) > 1 else {}


def _check_levels(table: Table, name: str, levels: pd.Series) -> None:
    is_lacking = levels.isna()
    if not pd.api.types.is_numeric_dtype(levels):
        words = [level for level in levels.dropna().unique() if not readings(level)]
        if levels.nunique() - len(words) > 1 and all(map(_NO_NUMBER.fullmatch, words)):
            is_lacking |= levels.isin(words)
    if is_lacking.any():
        raise table.mistake(
            f"{name} has no level here; fill it in, remove the row if it is no run, "
            "or list the factors with --factors",
            is_lacking.idxmax(),
            name,
        )


def _lone_levels(table: Table, trials: pd.DataFrame) -> Iterator[str]:
    """Point out each level that only one run has, unless that is a centre or an axial point."""
    lone: dict[int, list[str]] = {}
    for name, levels in trials.items():
        counts = levels.value_counts()
        is_composite = len(counts) == 6 and 5 in trials.nunique().to_numpy()
        if is_composite or (counts > 2).sum() >= max(2, len(counts) - 2):
            for row in levels.index[levels.map(counts) == 1]:
                lone.setdefault(row, []).append(name)
    for row, (name, *others) in lone.items():
        if not (others or _is_axial(trials.drop(columns=name), row)):
            cause = f"no other run has {name} = {quoted(table.texts(name)[row])}"
            yield f"Mistyped? {table.mistake(cause, row, name)}"


def _is_axial(others: pd.DataFrame, row: int) -> bool:
    """Tell whether a run has all the other numeric factors at the middle of five levels."""
    curved = others.loc[:, others.nunique() > 3].apply(lambda each: as_numbers(each.tolist()))
    return not curved.empty and (curved.loc[row] == curved.median()).all()


def _merged_responses(table: Table, responses: list[str]) -> Iterator[str]:
    for name in responses:
        if rows := [row for row in table.rows if (row, table.columns[name]) in table.sheet.copies]:
            cause = "its value counts as a measurement in each cell; if it is only one, unmerge it"
            yield f"Merged: {table.mistake(cause, rows[0], name)}"
