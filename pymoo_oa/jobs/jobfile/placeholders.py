"""Finding the placeholders in a job's commands and templates, and the slips among them."""

import math
import re
from difflib import get_close_matches
from functools import partial

from pymoo_oa.formats.fields import inside, mistake, nearest, shown
from pymoo_oa.jobs.jobfile.references import values_by_name
from pymoo_oa.jobs.running.inputs import BRACES, INPUTS, Placeholder, Text
from pymoo_oa.jobs.spec.description import Description
from pymoo_oa.jobs.spec.variables import Variable, as_text, as_written

# Those of Python's formats that leave a value one word which any program can read.
_FORMAT = re.compile(r"[<>^]?(?:[-+]| (?=.*[a-zA-Z]))?#?\d{0,3}(?:\.\d{1,2})?[deEfFgGs]?")


class Placeholders:
    """Reads the texts of one job, and gathers what it has to say of them in `warnings`."""

    def __init__(self, description: Description, has_formats: bool) -> None:
        self._description, self._has_formats = description, has_formats
        self.values = values_by_name(description)
        self.warnings: list[str] = []
        self._used: set[Placeholder] = set()
        self._near_misses: dict[str, str] = {}  # such as { x }, by the name that they resemble
        self._reads_inputs = self._has_templates = False

    def in_word(self, key: str, word: str, is_script: bool) -> Text:
        """Read a word of a command, in which braces that nearly name a variable are a mistake."""
        text = self._parsed(key, word, is_script)
        filled = {each.name for each in text.placeholders}
        for braces in BRACES.finditer(word):
            name = braces[1].partition(":")[0]
            if name in self.values or braces[1] in filled or word[: braces.start()].endswith("$"):
                continue
            is_alone = re.fullmatch(r"([\w-]+=|-\w)?\{\w+\}", word)
            if is_alone or get_close_matches(name.lower(), map(str.lower, self.values), 1, 0.85):
                raise mistake(key, f"{braces[0]} is no variable; {nearest(name, self.values)}")
        return text

    def in_template(self, name: str, content: str, is_script: bool) -> Text:
        """Read the content of a template. `is_script` says that a shell will run it."""
        self._has_templates = True
        return self._parsed(f"the template {name}", content, is_script)

    def _parsed(self, place: str, content: str, is_script: bool) -> Text:
        text = Text(content, partial(self._placeholder, place, is_script))
        self._used |= text.placeholders
        self._reads_inputs |= INPUTS in content
        for name, spec in sorted(text.placeholders):
            if spec:
                self._check_format(place, name, spec)
            risky = [v for v in self.values[name] if not re.fullmatch(r"[\w.+/-]*", as_text(v))]
            if is_script and risky:
                fix = 'pass it as a word of its own, which a script reads as "$1"'
                raise mistake(place, f"a shell would run the choice {shown(risky[0])}; {fix}")
        return text

    def _placeholder(
        self, place: str, is_script: bool, braces: re.Match[str]
    ) -> Placeholder | None:
        name, _, spec = (
            (braces[1], "", "") if braces[1] in self.values else braces[1].rpartition(":")
        )
        if name not in self.values:
            self._note_slip(place, braces)
            return None
        if braces.string[braces.start() - 1 : braces.start()] == "$":
            if is_script:
                is_set = rf"\b{re.escape(name)}=|\b(for|read)\b.*\b{re.escape(name)}\b"
                if not spec and not re.search(is_set, braces.string):
                    raise mistake(place, f"a shell takes ${braces[0]} for its own; drop the $")
                return None
            self.warnings.append(f"{place} has ${braces[0]}, and the $ stays before the value")
        if name == braces[1]:
            return Placeholder(name)
        is_format = bool(spec and _FORMAT.fullmatch(spec))
        if is_format and not self._has_formats:
            self.warnings.append(
                f"{braces[0]} in {place} stays as it is; a format needs version = 2"
            )
        elif (
            self._has_formats and not is_format and re.fullmatch(r"[,_%]?\S?\d*[.,_]\S{1,4}", spec)
        ):
            raise mistake(place, f"{braces[0]} has no known format; write one such as .4e or .2f")
        return Placeholder(name, spec) if is_format and self._has_formats else None

    def _note_slip(self, place: str, braces: re.Match[str]) -> None:
        written = braces[1].partition(":")[0].strip()
        for name in self.values if len(written) < 100 else ():
            if name.casefold() == written.casefold():
                self._near_misses[name] = f"{place} has {braces[0]}"
        owners = [each.name for each in self._description.variables if each.properties]
        if "." in written and written.partition(".")[0] in owners and written not in self.values:
            raise mistake(place, f"{braces[0]} is no property; {nearest(written, self.values)}")

    def _check_format(self, place: str, name: str, spec: str) -> None:
        """Refuse a format that does not fit a value, or that would write another in its place."""
        variable = next((each for each in self._description.variables if each.name == name), None)
        whole = self.values[name] or [1.0]  # a derived value is checked when it is known
        if variable and variable.bounds:
            low, high = variable.ends
            exact = [variable.value(n) for n in (low, min(low + 1, high), max(high - 1, low), high)]
            whole = exact if variable.is_whole else [0.5]
        for value in whole:
            try:
                written = as_written(value, spec)
            except ValueError:
                raise mistake(place, f"{{{name}:{spec}}} cannot write {shown(value)}") from None
            is_exact = variable and not isinstance(value, str) and variable.is_whole
            if is_exact and float(written) != value:
                fix = "give the format more digits"
                raise mistake(place, f"{{{name}:{spec}}} writes {value} as {written}; {fix}")

    def settle(self) -> None:
        """Once all texts are read, tell the description which values the program gets, and how."""
        description = self._description
        for variable in description.variables:
            specs = {spec for name, spec in self._used if name == variable.name}
            variable.formats = sorted(specs | {""})
            if variable.tolerance:
                _check_tolerance(variable)
            if variable.bounds and not variable.is_whole:
                self._check_digits(variable)
        if any(spec for _, spec in self._used):
            description.source["formats"] = True
        names = [each.name for each in description.variables]
        used = description.behind(name for name, _ in self._used)
        for_formulas = description.behind(each.name for each in description.outputs)
        gets_all = self._reads_inputs or not used or set(names) - used - for_formulas
        description.passed = [n for n in self.values if n not in names and (gets_all or n in used)]
        if self._reads_inputs or not (used or self._has_templates or self._near_misses):
            return
        for name in [*names, *next(iter(description.cases.values()), ())]:
            if name not in used and (slip := self._near_misses.get(name)):
                self.warnings.append(f"{slip}, which stays as it is; write {{{name}}}")
            elif name not in used | for_formulas:
                self.warnings.append(
                    f"neither the command nor a template has {{{name}}}, "
                    f"so the program gets it only if it reads {INPUTS}"
                )

    def _check_digits(self, variable: Variable) -> None:
        assert variable.bounds is not None
        place, (low, high) = inside("variable", variable.name), variable.bounds
        first, last = (variable.value(end) for end in variable.ends)
        if variable.formats == [""]:
            return
        if not low <= first <= last <= high or (first == last and low < high):
            raise mistake(place, "its format has too few digits for its bounds; give it more")
        for limit in self._description.limits:
            if limit.min == limit.max and variable.name in limit.needs:
                fix = "give the variable a step, or the limit some room"
                raise mistake(place, f"its format would break the limit {limit.name}; {fix}")


def _check_tolerance(variable: Variable) -> None:
    """Refuse formats that would round away over a twentieth of a variable's tolerance."""
    first, last = variable.ends  # these alone may be round numbers, which any format can write
    for value in (variable.value(first + k * (last - first) / 7) for k in range(8)):
        low, high = variable.extremes(value)
        try:
            error = max(abs(variable.rounded(end) - end) for end in (low, high))
        except ValueError:
            error = math.inf
        if error > (high - low) / 40:
            fix = "its format has too few digits for its tolerance; give it more"
            raise mistake(inside("variable", variable.name), fix)
