"""The columns of a shop's tables."""

from chainsched.formats.tables.columns import Columns

NAMING = ("job", "order", "product")
"""The first of these that a table has names its jobs."""
OF_A_JOB = ("release", "due", "weight", "quantity", "customer", "family", "after", "supplier")
OF_A_STEP = ("setup", "wait", "step_release", "unbroken", "needs", "description", "code")
FIXING = ("fixed_cell", "fixed_machine", "fixed_start", "fixed_end")
FLOOR_ONLY = ("family", "after", "setup", "wait", "step_release", "unbroken", "needs", *FIXING)

ANY_LAYOUT = Columns(
    "operations",
    ("job",),
    (
        *NAMING[1:],
        *("step", "operation", "stage", "cell", "time", "machines", "route", "priority"),
        *OF_A_JOB,
        *OF_A_STEP,
        *FIXING,
    ),
    (
        *(*NAMING, "step", "operation", "stage", "cell", "route", "customer", "family", "after"),
        *("supplier", "needs", "description", "code", "fixed_cell", "unbroken"),
    ),
)

CELLS = Columns("cells", ("cell", "machines"), names=("cell",))
CREWS = Columns("crews", ("crew", "size"), names=("crew",))
CHANGEOVERS = Columns(
    "changeovers", ("next", "time"), ("cell", "previous"), ("next", "cell", "previous")
)
FIXED = Columns(
    "fixed", ("job", "step", "start", "end"), ("cell", "machine"), ("job", "step", "cell")
)
