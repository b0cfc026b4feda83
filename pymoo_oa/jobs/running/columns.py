"""Reading a table of numbers out of what a program wrote, in one pass over its lines."""

import csv
import math
import re
from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pymoo_oa.formats import folded
from pymoo_oa.formats.fields import nearest, shown
from pymoo_oa.jobs.running.printed import Unreadable, lines, number
from pymoo_oa.jobs.spec.description import TableSource

MOST_HEADER_LINES = 50  # between a heading and its rows
ALIKE = 0.7  # tuned: a line that shares this much of a heading is the heading of another table

_NO_VALUE = re.compile(r"(?i)[-+]?(?:nan[qs]?|inf|infinity|\d\.#\w+)\b|\*{3,}")
_NO_RESULT = re.compile(r"NA|#?N/A|(?i:null|none|failed|diverged)")  # also words of a header
_FIXED = re.compile(r"\.\d+0$|\.\d{3,}[eEdD]")  # only a fixed format writes numbers so
_GLUED = re.compile(r"(?<=[\d.*])(?=-\d*\.\d)")  # fixed widths leave no space before a minus

Lines = Iterator[tuple[int, str]]


class Columns:
    """The `wanted` columns of a table, and where they were found.

    A table that is missing, ragged or cut short raises `Unreadable`, with its file and line.
    """

    def __init__(self, path: Path, source: TableSource, wanted: Sequence[str]) -> None:
        self._path, self._source = path, source
        self._file = source.file or path.name
        self._heading_line = 0
        self._above: list[str] = []  # the lines before the rows, from the heading on
        self._delimiter: str | None = None
        self.warnings: list[str] = []
        rest = self._after_heading()
        first = self._first_row(rest)
        self._first = self._last = first[0]
        self._width = len(row := self._fields(first[1]))
        self._places = self._places_of(wanted, row)
        self._cells, self._n_rows = array("d"), 0
        self._read(chain([first], rest))
        if source.rows not in (None, self._n_rows):
            raise self._fault(self._last, f"it ends after {self._n_rows} of {source.rows} rows")
        cells = np.frombuffer(self._cells).reshape(self._n_rows, len(wanted))
        self.values = dict(zip(wanted, cells.T, strict=True))
        span = f"lines {self._first} to {self._last}" if self._n_rows > 1 else f"line {self._last}"
        self.place = f"{self._file}, {span}"

    def _fault(self, line: int, what: str) -> Unreadable:
        return Unreadable(f"the table {self._source.name} ({self._file}, line {line}): {what}")

    def _after_heading(self) -> Lines:
        """Return the lines that follow the table's heading."""
        rest, after, wanted = lines(self._path), self._source.after, self._source.occurrence or 1
        if after is None:
            return rest
        has_heading = re.compile(r"\s+".join(map(re.escape, after.split()))).search
        if wanted < 0:
            wanted += 1 + sum(bool(has_heading(text)) for _, text in lines(self._path))
        count = line = 0
        for line, text in rest:
            if has_heading(text) and (count := count + 1) == wanted:
                self._above, self._heading_line = [text], line
                return rest
        found = f"only {count} line(s) have" if count else "no line up to this last one has"
        raise self._fault(line, f"{found} its heading, {shown(after)}")

    def _first_row(self, rest: Lines) -> tuple[int, str]:
        heading, line = self._above[0] if self._above else None, 0
        for line, text in rest:
            self._delimiter = next((each for each in ";|," if each in text), None)
            if re.search(r"\d\t.*,\t", text[:1000]):  # ngspice's complex numbers, between tabs
                self._delimiter = None
            if self._is_row(text):
                return line, text
            if not text.strip():
                continue
            if heading and (_are_alike(heading, text) or len(self._above) > MOST_HEADER_LINES):
                break
            self._above = [*self._above[-MOST_HEADER_LINES:], text]
        if heading:
            raise self._fault(self._heading_line, "no rows of numbers follow its heading")
        raise self._fault(line, "the file ends with no rows of numbers")

    def _fields(self, text: str) -> list[str]:
        if self._delimiter is None:
            return _GLUED.sub(" ", text).replace(",\t", " ").split()
        text = text.strip().strip("|")
        try:
            fields = next(csv.reader([text], delimiter=self._delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
        if self._delimiter == ";":
            return [re.sub(r"(?<=\d),(?=\d)", ".", each.strip()) for each in fields]
        return [each.strip() for each in fields]

    def _is_row(self, text: str) -> bool:
        """Tell whether a line is meant as a row, even if some of its numbers are missing."""
        fields = self._fields(text)
        numeric = [not math.isnan(number(each)) or bool(_NO_VALUE.match(each)) for each in fields]
        if text.lstrip().startswith(("#", "%")) or not text.replace("*", "").strip():
            return False
        if all(n or _NO_RESULT.fullmatch(each) for n, each in zip(numeric, fields, strict=True)):
            return bool(fields)
        if not any(numeric):
            return False
        if self._delimiter and any(_fits(self._fields(t), fields) for t in self._above[-2:]):
            return True  # below a header, a CSV file may have columns of text
        return numeric[0] and 2 * sum(numeric) >= len(fields)

    def _places_of(self, wanted: Sequence[str], row: list[str]) -> list[int]:
        """Return where each wanted column is, by the job's `columns` or by the table's header."""
        headers = []
        for text in (each.strip().lstrip("#%!") for each in reversed(self._above)):
            ways = self._fields(text), re.split(r"\t|\s{2,}", text.strip())
            headers += [names for names in ways if _fits(names, row)]
        if given := self._source.columns:
            if not _fits(given, row):
                counts = f"it has {self._width} columns, but columns names {len(given)}"
                raise self._fault(self._first, counts)
            own = [folded(each) for each in given if each != "_"]
            for header in ([folded(each) for each in names] for names in headers[:1]):
                if {*own} <= {*header} and any(header[given.index(w)] != folded(w) for w in wanted):
                    raise self._fault(self._first, "its header has these columns in another order")
            return [given.index(each) for each in wanted]
        for names in headers:
            places = [_places_named(each, names) for each in wanted]
            if all(len(each) == 1 for each in places):
                return [each[0] for each in places]
        advice = f"name its {self._width} columns with columns = [...]"
        for name in (each for each in wanted if headers and not _places_named(each, headers[0])):
            advice = f"it has no column {name}; {nearest(name, headers[0])}, or {advice}"
            break
        raise self._fault(self._first, advice)

    def _read(self, rest: Lines) -> None:
        places, width, delimiter = self._places, self._width, self._delimiter
        latest: deque[str] = deque(maxlen=50)
        for line, text in rest:
            try:  # most rows are plain, and need no closer look
                row = list(map(float, text.split(delimiter)))
            except ValueError:
                row = []
            if len(row) != width or not math.isfinite(sum(row)) or "_" in text:
                if not self._belongs(text):
                    if not (resumed := self._resumed(chain([(line, text)], rest), latest[-1])):
                        return
                    line, text = resumed
                row = self._checked(line, text)
            self._cells.extend([row[place] for place in places])
            self._n_rows, self._last = self._n_rows + 1, line
            latest.append(text)
        if self._is_cut(latest):
            raise self._fault(self._last, "the file ends in the middle of a number")

    def _belongs(self, text: str) -> bool:
        """Tell whether a line that follows a row is a further row, be it a sound one or not."""
        fields = self._fields(text)
        is_as_wide = len(fields) == self._width and self._above[-1:] != [text]
        if is_as_wide and (self._delimiter or not math.isnan(number(fields[0]))):
            return not text.lstrip().startswith(("#", "%"))
        return self._is_row(text) or bool(
            re.fullmatch(r"\s*[-+.]+", text) and len(text.strip()) < 3
        )

    def _checked(self, line: int, text: str) -> list[float]:
        fields = self._fields(text)
        if len(fields) != self._width:
            counts = f"has {len(fields)} entries, and the first row {self._width}"
            raise self._fault(line, f"{shown(text.strip())} {counts}")
        row = list(map(number, fields))
        for place in self._places:
            if not math.isfinite(row[place]):
                raise self._fault(line, f"{shown(fields[place])} is no finite number")
        return row

    def _resumed(self, rest: Lines, latest: str) -> tuple[int, str] | None:
        """Return the row with which the table goes on after a gap, or None if it has ended."""
        gap: list[str] = []
        for line, text in islice(rest, 12):  # noqa: B007
            if len(self._fields(text)) == self._width and self._is_row(text):
                break
            gap.append(text)
        else:
            return None
        words = [each for each in gap if each.strip()]
        is_rising = number(self._fields(text)[0]) > number(self._fields(latest)[0])
        is_new_page = "\f" in "".join(gap) and is_rising and set(words) <= set(self._above)
        if is_new_page or (self._delimiter and not words and not self._source.after):
            return line, text
        is_next_table = any(_are_alike(each, own) for each in words for own in self._above)
        if not is_next_table and re.search(r"(?i)\b(warn|error)", "".join(words[:1])):
            raise self._fault(self._last + 1, f"{shown(words[0].strip())} interrupts its rows")
        # Only a rule or the header has come again, and the first column counts on.
        may_go_on = is_rising and set(words) <= set(self._above[bool(self._heading_line) :])
        may_go_on |= not is_next_table and (len(gap) == 1 or not words)
        if may_go_on and self._source.rows is None:
            self.warnings.append(
                f"the table {self._source.name} ends at a gap in {self._file}, and the rows below "
                "that are left out; if that is right, say how many it has with rows ="
            )
        return None

    def _is_cut(self, latest: Sequence[str]) -> bool:
        """Tell whether a row with no line end lacks digits that the table's format would have."""
        *above, (*beside, final) = map(self._fields, latest)
        models = [row[-1] for row in above] or [each for each in beside if "." in each]
        if len(shapes := set(map(_shape, models))) != 1:
            return False
        whole, left = shapes.pop(), _shape(final)
        # A free format drops a last zero now and then, but seldom two of four decimals or more.
        is_far_short = len(above) > 1 and len(whole) > max(4, len(left) + 1)
        is_suspect = is_far_short or any(map(_FIXED.search, models))
        return is_suspect and whole != left and whole.startswith(left)


def _fits(names: list[str], row: list[str]) -> bool:
    """Tell whether there is a name for each field of a row, which may end with its delimiter."""
    return len(names) in (len(row), len(row) - (not row[-1]))


def _shape(field: str) -> str:
    """Return the form of a number from its point on, such as `.000e+00`."""
    return re.sub(r"\d", "0", "".join(field.partition(".")[1:])).lower().replace("-", "+")


def _are_alike(heading: str, text: str) -> bool:
    first, second = (" ".join(each.split())[:200] for each in (heading, text))
    return SequenceMatcher(None, first, second).ratio() >= ALIKE


def _places_named(name: str, header: list[str]) -> list[int]:
    """Match a name as it is, else in any letter case, else with `v_out` standing for `v(out)`."""
    for form in (str, folded, lambda text: folded(re.sub(r"\W", " ", text))):
        if places := [place for place, each in enumerate(header) if form(each) == form(name)]:
            return places
    return []
