"""The words by which the parts of a House of Quality are found on its sheet.

A section's heading stands in one column, and its rows' names in the next. The matrix follows, with
a column for each engineering value, and then the columns that the heading's row labels.
"""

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
FIT_MARKS = {"x", "×", "?", "fit", *"●•◉◎⊙○◯△▲▽▼"}
DEFAULT_H = 0.5
