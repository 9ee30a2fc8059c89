"""A sheet with a row for each job, beside the one that holds the times."""

from dataclasses import replace

from chainsched.core.words import quoted
from chainsched.formats.notices import notice
from chainsched.formats.tables.shop.attributes import keep_usable, read_job_columns
from chainsched.formats.tables.shop.drafts import Draft, Job
from chainsched.formats.tables.shop.kinds import FIXING, NAMING, OF_A_JOB, OF_A_STEP
from chainsched.formats.tables.shop.layouts.heading import find_heading
from chainsched.formats.tables.shop.naming import job_names
from chainsched.formats.tables.table import Table
from chainsched.formats.tables.vocabulary import title_of

_OF_OTHER_TABLES = ("step", "operation", "stage", "cell", "time", "machines", "route")


def read_orders(draft: Draft, without: tuple[str, ...]) -> None:
    context = draft.context
    for sheet in context.unread():
        title, heading = title_of(sheet.name), find_heading(sheet, context.options)
        if title not in (None, "jobs") or heading is None or "job" not in heading.places:
            continue
        places = heading.places
        if "cell" in places or places.keys().isdisjoint((*OF_A_JOB, *NAMING[1:], "priority")):
            continue
        keys = (cell for c in NAMING for p in places.get(c, ()) for cell in heading.values(p))
        if title or any(str(key).strip() in draft.names for key in keys):
            table = heading.table(*_OF_OTHER_TABLES, *OF_A_STEP, *FIXING, *without)
            _read(table.use(), draft)


def _read(table: Table, draft: Draft) -> None:
    keep_usable(table, draft)
    routed, by_order = dict(draft.jobs), dict[str, list[Job]]()
    for job in routed.values():
        by_order.setdefault(job.keys.get("order", ""), []).append(job)
    listed: dict[str, Job] = {}
    copied, strangers = False, []
    for line, name in zip(table, job_names(table), strict=True):
        product = line.name("product") if line.has("product") else None
        if name in listed:
            line.fail(f'duplicate job name "{name}"', "job")
        if name in draft.names:
            jobs = [draft.jobs[draft.names.of(name)]]
        elif name in by_order:
            jobs = by_order[name]
        elif product in draft.names and product:
            jobs, copied = [_like(routed[draft.names.of(product)], draft.new_job(name, line))], True
        else:
            jobs = []
            strangers.append(name)
        for job in jobs:
            read_job_columns(line, listed.setdefault(job.name, job), draft)
    where = f'the sheet "{table.sheet.name}"'
    unlisted = [name for name in routed if name not in listed]
    if strangers:
        notice(
            f"There are no operations for {quoted(strangers)} of {where}, which are not scheduled."
        )
    if copied:
        notice(
            f"Each order of {where} takes the route of its product; a product with no order "
            "is not made."
        )
        draft.jobs = listed
    elif unlisted:
        notice(f"There is no row for {quoted(unlisted)} in {where}.")


def _like(product: Job, job: Job) -> Job:
    job.keys = {key: value for key, value in product.keys.items() if key != "quantity"}
    job.steps = [replace(step, keys=dict(step.keys), quantity=None) for step in product.steps]
    return job
