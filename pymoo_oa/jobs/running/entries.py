"""Finding single values in what a program wrote: entries such as `mass = 5`, and patterns.

docs/job-file.md states the rule: an output's last entry decides, and gives either a number that is
beyond doubt or a failure.
"""

import json
import math
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import regex

from pymoo_oa.jobs.running.printed import NUMBER, Passage, Unreadable, blocks, number

PATTERN_SECONDS = 5  # of the processor, for one block
NEARBY = 200  # characters on either side of a name that can bear on it

_SIGN = r"""["']?[^\S\n]*(?::=|=(?!=)|:(?!:))"""
_UNIT = (
    r"[fpnuµμmcdhkMGT]?(?:m|g|s|A|K|N|Pa|J|Wh?|V|F|H|Hz|T|[Oo]hms?|Ω|[lL]|bar|rad|eV|B|Nm|mol)[23²³]?"
    r"|dB\w?|deg\w?|min|h|sec|seconds|rpm|[kp]si|lbf?|in|ft|t|C|USD|EUR|\S*[/^°%]\S*"
)
# What makes a name the end of a longer one: `dry-mass`, `beam1 mass`, `max. stress`.
_JOINED = re.compile(r"""(?:\w[./*+^]?|[\w-]-|\b[^\W\d]{1,3}\.\s+)\Z""")
_WORD = re.compile(r"(?<!\S)\S*?[^\W\d]\w*(?:[\[(]\w+[\])])?\s+\Z")
# Words that are no part of a name: another entry's value or unit, a number, a log's level.
_NO_NAME = re.compile(
    rf"(?:=\s*\S+|:\s*[-+.]?\d\S*|[=:]\s*{NUMBER.pattern}(?:\s+(?:{_UNIT})| \S+(?:\s|(?=\t)))"
    r"|: \w+\s|(?<!\S)[-+.\d:]+(?:[eEdD][-+]?\d+)?|\b(?:DEBUG|INFO|WARNING))\s+\Z"
)
_WRAPPED = re.compile(r"""(?:[a-z][\w.]*\()?[\[("'\s]*""")  # as in [5.0] and np.float64(5.0)
# What may not follow a number.
_DOUBT = re.compile(
    r"""[^\W\d_²³]*[\d_]|[²³¹⁰-⁹¼-¾\#^]|\.[\w.\#]|[,:'’]\d|[eEdD](?![^\W\d_])  # more: 4k7, 1,5
    |\s[-+−]?\.?\d|[\s,;]+[-+−]?\.?\d[\d.]*(?:[eEdD][-+]?\d+)?[ij]?(?![\d.]|\s*[^\W\d_])  # another
    |\s*(?:[-+−–*×·⋅xX/^eEdD→∠]|\*\*|[-=]+>|to\s|\\times|\\cdot)  # arithmetic: 1.2 x 10^3
        \s*[-+−(]?(?:\.?\d|[ij][\d*]|[ij]\b)
    |\s*(?:h|min|ft)\s+\d|\(\d+\)[eEdD]  # an amount in two units, or an error within: 1.2(3)e-5
    |(?:[ijkfpnuµμUPMG]|im|pi|bn)\b|\s[ijkpnuµμ]\b(?!\.\w|\s*[=:(])  # a factor, such as i or k
    |\s*(?i:meg|thousand|[mb]illion)\b
    """,
    re.VERBOSE,
)
_MAYBE_FACTOR = re.compile(r"[mgKT](?![\w/])")  # a unit to most programs, and a factor to SPICE
_OBJECT = re.compile(r"^ ?(?=\{)", re.MULTILINE)


class Entry(NamedTuple):
    """One place where a program gave an output."""

    line: int
    text: str  # what stands where its number should be
    value: float  # NaN if that is no number beyond doubt
    suffix: str = ""  # a letter after the number that may have been meant as a factor


def entries_in(path: Path, name: str, only_last: bool) -> Iterator[Entry]:
    """Yield the entries of a name in order. `only_last` yields only the last two of each block."""
    prime = rf"(?!(?<!'{re.escape(name)})')"  # f' is another name than f, and 'f' is not
    sign = re.compile(re.escape(name) + prime + _SIGN)
    failed = re.compile(rf"meas\w* +\w+ +{re.escape(name)} .{{0,{NEARBY}}}failed!")  # by ngspice
    for block in (each for each in blocks(path) if name in each.text):
        found = [*sign.finditer(block.text, block.start, block.end)]
        found += failed.finditer(block.text, block.start, block.end)
        found.sort(key=re.Match.start, reverse=only_last)
        values = _entries_at(block.text, name, found)
        yield from _numbered(block, sorted(islice(values, 2)) if only_last else values)


def lone_number(path: Path) -> list[Entry]:
    """Return the number of a file that holds nothing else, as its one entry."""
    text = "".join(each.text for each in blocks(path)).strip() if path.stat().st_size < 100 else ""
    return [Entry(1, text, *_value(text))] if NUMBER.match(text) and len(text.split()) == 1 else []


def names_in(path: Path) -> list[str]:
    """Return the names of the entries near a file's end, for a hint at what was meant."""
    text = ""
    for block in blocks(path):
        text = block.text[-20_000:]
    return list(dict.fromkeys(re.findall(rf"\b([^\W\d][\w() ]{{0,40}}?){_SIGN}", text)))


def matches_in(path: Path, pattern: str) -> Iterator[Entry]:
    """Yield what a pattern's first group, or else the whole of it, matches in a file."""
    for block in blocks(path):
        yield from _numbered(block, map(_captured, _matches(block, pattern)))


def line_with(path: Path, pattern: str) -> str | None:
    """Return the first line of a file in which a pattern matches."""
    for block in blocks(path):
        for found in _matches(block, pattern):
            start = max(block.text.rfind("\n", 0, found.end() - 1) + 1, found.start() - NEARBY)
            return block.text[start : start + 2 * NEARBY].partition("\n")[0].strip()
    return None


def _matches(block: Passage, pattern: str) -> Iterator[Any]:
    compiled = regex.compile(pattern, regex.MULTILINE)
    try:
        found = list(compiled.finditer(block.text, timeout=PATTERN_SECONDS, concurrent=True))
    except (TimeoutError, MemoryError):
        raise Unreadable(f"the pattern {pattern!r} takes too long; make it simpler") from None
    return (each for each in found if block.start <= each.start() < block.end)


def _captured(found: Any) -> tuple[int, str, float]:
    start, end = found.span(min(found.re.groups, 1))
    if start < 0:
        return found.start(), found[0], math.nan
    # A group such as (\d+) must not take the 1 out of -1.5e3.
    before = re.search(
        r"(?:\d[eEdD][-+]?|\d\.|(?<!\w)-)\Z", found.string[max(start - 3, 0) : start]
    )
    after = re.match(r"(?:[.,]|[eEdD][-+]?)\d+|k\b", found.string[end : end + 9])
    text = found.string[start:end]
    if before or (after and not (after[0][0] == "," and "." in text)):
        return start, f"{before[0] if before else ''}{text}{after[0] if after else ''}", math.nan
    return start, text.strip(), number(text)


def _numbered(block: Passage, found: Iterable[tuple[Any, ...]]) -> Iterator[Entry]:
    """Turn each place in a block, in rising order, into the number of its line."""
    line, counted = block.line, block.start
    for place, *rest in found:
        line, counted = line + block.text.count("\n", counted, place), max(place, counted)
        yield Entry(line, *rest)


def _entries_at(text: str, name: str, places: list[re.Match[str]]) -> Iterator[tuple[Any, ...]]:
    """Yield the place, text and value of each entry, among places where a name precedes a sign."""
    starts, start = [0, *(found.end() for found in _OBJECT.finditer(text))], None
    for found in places:
        place = found.start()
        if start != (nearest := starts[(count := bisect(starts, place)) - 1]):
            start, is_taken = nearest, False
            keys, end = _json_object(text, start, [*starts[count : count + 1], None][0])
        if place < end:  # of a JSON object, only the own keys count
            if name in keys and not is_taken:
                written, is_taken = json.dumps(keys[name], ensure_ascii=False)[:NEARBY], True
                yield place, written, *_value(written)
        elif found[0].endswith("!"):
            yield place, found[0], math.nan
        elif _is_whole(text[max(place - NEARBY, 0) : place].rpartition("\n")[2]):
            rest = text[found.end() : found.end() + NEARBY].partition("\n")[0]
            rest = rest.strip() + "_" * (len(rest) == NEARBY)  # a cut number must not pass
            yield place, rest, *_value(rest)


def _json_object(text: str, start: int, end: int | None) -> tuple[dict[str, Any], int]:
    """Return the JSON object that starts at a place, if one does, and where it ends."""
    with suppress(ValueError, RecursionError):
        if text[start] == "{":
            keys, length = json.JSONDecoder().raw_decode(text[start:end])
            return keys, start + length
    return {}, 0


def _is_whole(before: str) -> bool:
    """Tell whether a name stands on its own, given what comes before it in its line."""
    if _JOINED.search(before):
        return False
    return not _WORD.search(before) or bool(_NO_NAME.search(before))


def _value(text: str) -> tuple[float, str]:
    """Return the number that a text starts with, or NaN if there is a doubt; and its suffix."""
    opening = _WRAPPED.match(text)
    assert opening is not None
    if not (found := NUMBER.match(text, opening.end())):
        return math.nan, ""
    rest = text[found.end() :]
    is_open = opening[0] and not re.match(r"""(?:\s*[^\W\d_]+)?\s*[\])"']""", rest)
    if is_open or _DOUBT.match(rest) or (opening[0] and re.match(r"""[\])"'\s]+,?\s*\[""", rest)):
        return math.nan, ""
    return number(found[0]), rest[0] if _MAYBE_FACTOR.match(rest) else ""
