"""Shops as tables: one sheet of times in any of several layouts, and sheets for all the rest."""

from typing import Any

from chainsched.core.words import counted, listed, quoted
from chainsched.formats.notices import notice
from chainsched.formats.tables.context import Context
from chainsched.formats.tables.settings import SWITCHES
from chainsched.formats.tables.shop import plant
from chainsched.formats.tables.shop.attributes import link_jobs
from chainsched.formats.tables.shop.downtime import read_downtime
from chainsched.formats.tables.shop.drafts import Draft
from chainsched.formats.tables.shop.kinds import CELLS
from chainsched.formats.tables.shop.layouts.choosing import find_times
from chainsched.formats.tables.shop.links import read_links
from chainsched.formats.tables.shop.orders import read_orders
from chainsched.formats.tables.shop.sheets import tell_unread
from chainsched.formats.tables.shop.shifts import read_shifts
from chainsched.formats.tables.shop.writing import write
from chainsched.problems.shop import Shop

__all__ = ["SETTINGS", "read", "subject", "write"]

SETTINGS = ("routing", "unit", "now", *SWITCHES)


def read(context: Context) -> dict[str, Any]:
    draft = Draft(context, floor=context.settings.get("routing") != "open")
    read_times = find_times(draft, without=("supplier",))
    plant.read_cells(draft)
    crews = plant.read_crews(draft) if draft.floor else {}
    budgets = plant.read_budgets(draft) if draft.floor else {}
    read_times()
    read_orders(draft, without=("supplier",))
    tell_unread(context, CELLS, "cell and machines")
    link_jobs(draft)
    keys: dict[str, Any] = {"crews": crews}
    if draft.floor:
        plant.read_fixed(draft)
        keys["changeovers"] = plant.read_changeovers(draft)
        keys |= read_shifts(draft) | {"downtime": read_downtime(draft), "links": read_links(draft)}
    steps = [step for job in draft.jobs.values() for step in job.steps]
    if context.versioned or any("uses" in mode.keys for step in steps for mode in step.modes):
        keys["budgets"] = budgets
    elif budgets:
        notice('No row "uses" a budget, so the budgets are left out.')
    used = {cell for step in steps for cell in step.cells()}
    if (idle := [cell for cell in draft.machines if cell not in used]) and not context.versioned:
        notice(f"No operation uses {quoted(idle)}.")
    cells = {cell: draft.machines.get(cell, 1) for cell in draft.cells}
    sections = {key: section for key, section in keys.items() if section}
    return {"cells": cells, "jobs": draft.job_data(), **sections}


def subject(shop: Shop) -> str:
    steps = counted(sum(len(job.operations) for job in shop.jobs), "operation")
    cells = (cell + f" ({count} machines)" * (count > 1) for cell, count in shop.cells.items())
    machines = listed(cells) if shop.cells else "no machine"
    unit = f", in {shop.time_unit}s" if shop.time_unit else ""
    start = f" from {shop.clock.start.replace('T', ' ')}" if shop.clock else ""
    return f"{counted(len(shop.jobs), 'job')} with {steps} on {machines}{unit}{start}"
