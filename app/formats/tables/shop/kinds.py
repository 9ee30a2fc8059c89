"""The columns of a shop's tables."""

from chainsched.formats.tables.columns import Columns

NAMING = ("job", "order", "product")
"""The first of these that a table has names its jobs."""
OF_A_JOB = (
    *("release", "due", "weight", "quantity", "customer", "family", "after", "supplier"),
    *("deadline", "earliness_weight"),
)
OF_A_STEP = ("setup", "wait", "step_release", "unbroken", "needs", "description", "code")
FIXING = ("fixed_cell", "fixed_machine", "fixed_start", "fixed_end")
# No layout is told by these two groups, which are sought only in a row for each operation.
OF_RULES = ("max_wait", "step_deadline", "blocking", "pin_cell", "pin_machine", "pin_start")
OF_MODES = ("mode", "mode_cost", "uses", "step_setup", "step_needs")
FLOOR_ONLY = (
    *("family", "after", "setup", "wait", "step_release", "unbroken", "needs", *FIXING),
    *("deadline", "earliness_weight"),
)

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
BUDGETS = Columns("budgets", ("budget", "limit"), names=("budget",))
LINKS = Columns(
    "links",
    ("first_job", "second_job"),
    ("first_step", "second_step", "kind", "min_lag", "max_lag"),
    ("first_job", "second_job", "first_step", "second_step", "kind"),
)
CHANGEOVERS = Columns(
    "changeovers", ("next", "time"), ("cell", "previous"), ("next", "cell", "previous")
)
FIXED = Columns(
    "fixed", ("job", "step", "start", "end"), ("cell", "machine"), ("job", "step", "cell")
)
