"""Reading a job's outputs from the folder of a run: when it ends, or after the job has changed."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from statistics import fmean

import numpy as np

from pymoo_oa.formats.cells import quoted
from pymoo_oa.jobs.record.outcomes import UNSCORED, Outcome
from pymoo_oa.jobs.running import entries
from pymoo_oa.jobs.running.columns import Columns
from pymoo_oa.jobs.running.entries import Entry
from pymoo_oa.jobs.running.printed import Unreadable, harmless
from pymoo_oa.jobs.spec.description import Description, Design, Output, TableSource
from pymoo_oa.jobs.spec.differences import redefined
from pymoo_oa.jobs.spec.scoring import Raw, completed

STDOUT, STDERR = "stdout.txt", "stderr.txt"
FINISHED = ".finished"  # in the folder of a run whose steps all ended well
SHORTENED = ".shortened-"  # before the name of a printed file that has lost its middle
UNWRITTEN = 10**9  # the time stamp of a copied file, until the program writes it
TAKES = ("last", "first", "min", "max", "mean")


@dataclass
class Readout:
    """What a run's folder gives. It is read when this is made, but for the outputs in `values`."""

    description: Description
    place: Path
    design: Design
    case: str = ""
    values: dict[str, float] = field(default_factory=dict)
    raw: Raw = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.sources: dict[str, str] = {}  # the file and line of each value and table
        self.faults: dict[str, str] = {}  # for each that is missing, what was found in its place
        self.warnings: list[str] = []
        self.columns = {piece: np.array([each]) for piece, each in self.raw.items()}
        description = self.description
        needed = description.behind({o.name for o in description.outputs} - self.values.keys())
        for output in (each for each in description.measured if each.name not in self.values):
            self._attempt(output)
        for table in description.run_tables:
            if any(name.startswith(f"{table.name}.") for name in needed):
                self._attempt(table)
        found, raw, complaints = completed(
            description, self.design, self.values, self.case, self.columns
        )
        self.values = {o.name: found[o.name] for o in description.outputs if o.name in found}
        self.raw |= raw
        if all(each.name in self.values for each in description.outputs):
            self.faults = {}  # stored pieces of a formula have stood in for a table
        elif not self.faults:
            self.faults = {each.partition(": ")[0]: each for each in reversed(complaints)}

    def outcome(self) -> Outcome:
        """Return the run's outcome, which is a failure if any output is missing."""
        status, cause = "failed" if self.faults else "ok", harmless("; ".join(self.faults.values()))
        return Outcome(status, self.values, cause=cause, raw=self.raw, warnings=self.warnings)

    def _attempt(self, wanted: Output | TableSource) -> None:
        file = wanted.file or STDOUT
        path = self.place / file
        try:
            if path.stat().st_mtime == UNWRITTEN:
                raise Unreadable(f"{file} is still the copy that the run was given, not a result")
            if (self.place / f"{SHORTENED}{file}").exists():
                raise Unreadable(f"{file} was too long to be kept whole")
            if isinstance(wanted, Output):
                self.values[wanted.name] = self._value(wanted, path, file)
            else:
                table = Columns(path, wanted, self.description.columns_of(wanted.name))
                self.columns |= {f"{wanted.name}.{n}": v[None] for n, v in table.values.items()}
                self.sources[wanted.name] = table.place
                self.warnings += table.warnings
        except OSError as error:
            self.faults[wanted.name] = f"cannot read {file} for {wanted.name}: {error.strerror}"
        except Unreadable as error:
            self.faults[wanted.name] = str(error)

    def _value(self, output: Output, path: Path, file: str) -> float:
        name, take = output.name, output.take or "last"
        if output.pattern:
            found = _taken(entries.matches_in(path, output.pattern), take)
        else:
            found = _taken(entries.entries_in(path, name, only_last=take == "last"), take)
            if (
                not found
                and [each.file for each in self.description.measured].count(output.file) < 2
            ):
                found = _taken(entries.lone_number(path), take)
        if not found:
            raise Unreadable(_missing(output, path, file))
        entry, count = found
        if count > 1 and not output.take:
            self.warnings.append(
                f'{name} comes several times in {file}, and the last counts; say take = "last", '
                'or "first", "min", "max" or "mean"'
            )
        if not math.isfinite(entry.value):
            where = f"({file}, line {entry.line})"
            raise Unreadable(f"{name} is {quoted(entry.text)}, not one finite number {where}")
        if entry.suffix and entry.suffix != output.unit:
            self.warnings.append(
                f"the {entry.suffix} after {name}'s number is taken as a unit, and not as a "
                f'factor; if that is right, say unit = "{entry.suffix}"'
            )
        self.sources[name] = f"{file}, line {entry.line}"
        self.sources[name] += f", the {take} of several" * (count > 1)
        return entry.value


def _taken(found: Iterable[Entry], take: str) -> tuple[Entry, int] | None:
    """Return the entry that counts, and how many were seen. A bad one spoils a min, max or mean."""
    kept, values = None, []
    for entry in found:
        values.append(entry.value)
        if take == "first" or (take != "last" and not math.isfinite(entry.value)):
            return entry, len(values)
        if (
            kept is None
            or take in ("last", "mean")
            or (entry.value < kept.value) == (take == "min")
        ):
            kept = entry
    if kept and take == "mean":
        kept = kept._replace(value=fmean(values))
    return kept and (kept, len(values))


def _missing(output: Output, path: Path, file: str) -> str:
    if output.pattern:
        return f"the pattern of {output.name} matches nothing in {file}"
    names = {each.casefold(): each for each in entries.names_in(path) if each != output.name}
    wanted = output.name.casefold()
    alike = get_close_matches(wanted, names) + [n for n in names if n.endswith(f" {wanted}")]
    hint = f"; did you mean {names[alike[0]]}?" if alike else ""
    return f"no {output.name} = NUMBER in {file}{hint}"


def printed_in(place: Path) -> list[str]:
    """Return the names of the files to which a run's steps have printed."""
    names = (each.name for each in place.glob("std*.txt"))
    return sorted(each for each in names if re.fullmatch(r"std(out|err)(-\d+)?\.txt", each))


def failing_line(place: Path, files: Iterable[str], patterns: Iterable[str]) -> str:
    """Return the first line in these files that a pattern of `fail_on` matches, or ""."""
    for path in (place / each for each in files):
        for pattern in patterns if path.is_file() else ():
            try:
                if (line := entries.line_with(path, pattern)) is not None:
                    return harmless(line) or f"{path.name} matches {pattern}"
            except Unreadable as error:
                return str(error)
    return ""


class Rereader:
    """Gives a stored run its outcome under a changed job, from what it kept and from its folder."""

    def __init__(self, description: Description, before: Description, folder: Path) -> None:
        self._description, self._folder = description, folder
        self._new_patterns = [each for each in description.fail_on if each not in before.fail_on]
        changed = redefined(before, description)
        self._same = {each.name for each in description.outputs} - changed
        for formula in description.formulas.values():
            pieces = formula.pieces.items()
            self._same |= {text for node, text in pieces if not formula.needs[node] & changed}

    def __call__(self, design: Design, case: str, stored: Outcome, subfolder: str) -> Outcome:
        description, place = self._description, self._folder / subfolder
        has_ended_well = stored.status in ("ok", UNSCORED) or bool(stored.outputs)
        if not has_ended_well and not (place / FINISHED).exists():
            return stored
        patterns = self._new_patterns if has_ended_well else description.fail_on
        if line := failing_line(place, printed_in(place), patterns):
            return Outcome("failed", seconds=stored.seconds, cause=line, detail=stored.detail)
        outputs = {each.name for each in description.outputs}
        kept = self._unchanged({n: v for n, v in stored.outputs.items() if n in outputs})
        outcome = replace(stored, outputs=kept)
        if description.can_place(design) and case in (description.cases or [""]):
            found = Readout(description, place, design, case, kept, self._unchanged(stored.raw))
            outcome = replace(found.outcome(), seconds=stored.seconds, detail=stored.detail)
        missing = [each for each in description.outputs if each.name not in outcome.outputs]
        if missing and stored.status == "failed":
            return outcome if place.is_dir() else replace(outcome, cause=stored.cause)
        if any(each.is_judged for each in missing):
            return replace(outcome, status=UNSCORED)
        return replace(outcome, status="ok", cause="", detail="")

    def _unchanged(self, values: Mapping) -> dict:
        return {name: each for name, each in values.items() if name in self._same}
