"""The words by which the parts of a House of Quality are found on its sheet.

A section's heading stands in one column, and its rows' names in the next. The matrix has a column
for each engineering value, and beside it are the columns that the heading's row labels.
"""

import re

ROOF = "Roof"
CUSTOMERS = "Customer requirements"
ENGINEERING = "Engineering values"
LIMITS = "Hard limits"
SETTINGS = "Settings"

RELATION = ("constant", "tolerance")
BOUNDS = ("lowest", "highest")
ASPIRATION = ("unacceptable", "ideal")
BUDGET = ("budget", "budget tolerance")

COLUMNS = {
    ROOF: RELATION,
    CUSTOMERS: (*RELATION, "unit", *BOUNDS, *ASPIRATION, "exponent"),
    ENGINEERING: (),
    LIMITS: ("min", "max"),
    SETTINGS: ("value",),  # right of the matrix, where no column comes or goes
}
ROWS = {ENGINEERING: ("unit", *BOUNDS, "unit cost"), SETTINGS: (*BUDGET, "h")}

COMPETITORS = "Competitors"
DEFAULT_H = 0.5

# A mark says that a value matters to a row, whose relation is then fitted to the competitors.
PLAIN_MARKS = {"x", "?", "fit", "yes", *"×✓✔√☑✅✗✘"}
STRENGTH_MARKS = {*"●•⬤◉◎⊙θ○◯o△δ∆▲▽▼"}
CLASSIC_STRENGTHS = ({0, 1, 3, 9}, {0, 1, 3, 5})
SIGNS = re.compile(r"[-−–+＋⊕⊖]( ?[-−–+＋])?")  # as in a classic roof
# The rows and columns of a classic house that a model has no use for.
EXTRA = re.compile(
    r"\b(importan|priorit|rank|remark|comment|direction|improve|difficult|categor|competit|bench)|"
    r"^((relative|absolute|customer|technical|weighted) )?"
    r"(notes?|groups?|targets?|goals?|objectives?|weight(s|ing)?|totals?|sums?|scores?|ratings?)\b|"
    r"^(our|current) (product|design|rating)|^m(in|ax)\w*\W+(or )?m(in|ax)",
    re.IGNORECASE,
)


def is_mark(text: str) -> bool:
    return text.casefold().rstrip("\N{VARIATION SELECTOR-16}") in PLAIN_MARKS | STRENGTH_MARKS
