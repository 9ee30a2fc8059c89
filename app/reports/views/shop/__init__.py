"""A schedule for those who run it: what is late, each machine's load, and what to do next."""

from dataclasses import replace

from chainsched.core.numbers import show
from chainsched.core.result import Result, show_gap
from chainsched.core.words import counted, listed
from chainsched.problems.shop import Shop
from chainsched.reports.document import Chart, Document
from chainsched.reports.views.shop import lists
from chainsched.reports.views.shop.gantt import schedule_gantt
from chainsched.reports.views.shop.schedule import Schedule

KINDS = ("gantt",)

_MOST_NAMED = 5
_TERMS = {
    "makespan": "the time until all is done",
    "tardiness": "the jobs' weighted time late",
    "max_tardiness": "the worst weighted time late",
    "late_jobs": "the weight of the late jobs",
    "flow_time": "the jobs' weighted time in the shop",
    "setup_time": "the time spent on set-ups",
    "earliness": "the jobs' weighted time early",
    "cost": "the cost of the modes",
}


def charts(shop: Shop | None, result: Result) -> list[Chart]:
    return [schedule_gantt(Schedule(shop, result))]


def headlines(result: Result) -> list[str]:
    """A shop with no dates, due dates or units has nothing to add to its makespan."""
    schedule = Schedule(result.instance, result)
    return _sentences(schedule) if "jobs" in result.details or schedule.timing.unit else []


def _sentences(schedule: Schedule) -> list[str]:
    timing, late = schedule.timing, schedule.late
    lines = []
    if late:
        names = (
            f"{schedule.title(row['job'])} by {timing.length(row['tardiness'])}" for row in late
        )
        share = f"{len(late)} of {counted(len(schedule.dues), 'job')} with a due date"
        lines.append(f"Late, {share}: {listed(names, _MOST_NAMED)}.")
    elif schedule.dues:
        lines.append("No job is late.")
    done = timing.moment(schedule.end)
    when = f"after {timing.length(done)}" if done is schedule.end else f"by {timing.text(done)}"
    lines.append(f"All is done {when}.")
    if loads := schedule.loads:
        busiest = max(loads, key=lambda load: load.share)
        name, share = listed([busiest.lane]), f"{busiest.share:.0%}"
        lines[-1] += f" The busiest machine is {name}, at {share} of its open time."
    if (moved := schedule.details.get("moved")) is not None:
        lines.append(_changes(schedule, len(moved)))
    return lines


def _changes(schedule: Schedule, moved: int) -> str:
    details, timing = schedule.details, schedule.timing
    text = (
        f"Rescheduled at {timing.text(timing.moment(details['now']))}: "
        f"{counted(details['fixed'], 'operation')} fixed, {moved or 'none'} moved."
    )
    for key, title in (("new_jobs", "New"), ("dropped_jobs", "No longer in the data")):
        text += f" {title}: {listed(details[key], _MOST_NAMED)}." * bool(details[key])
    return text


def _verdict(shop: Shop | None, result: Result) -> str:
    weights = shop.weights() if shop else {}
    terms = (f"{show(rate)} × " * (rate != 1) + _TERMS[term] for term, rate in weights.items())
    aim = f"The objective is {' + '.join(terms)}; less is better. " if weights else ""
    if result.status == "optimal":
        return f"{aim}It is proven that no schedule does better."
    return (
        f"{aim}No schedule can go below the bound of {show(result.bound)}, so at most "
        f"{show_gap(result.gap or 0)} could be saved (the gap)."
    )


def completed(document: Document, result: Result) -> Document:
    schedule = Schedule(result.instance, result)
    grids = [lists.jobs(schedule), lists.moved(schedule)]
    others = [g for g in document.tables if g.title not in ("jobs", "moved", "clock")]
    return replace(
        document,
        notes=_sentences(schedule),
        verdict=[_verdict(result.instance, result)],
        lead_tables=[lists.late_jobs(schedule), lists.machine_loads(schedule)],
        tables=[grid for grid in grids if grid.rows] + others,
        dispatch=lists.dispatch(schedule),
        handouts=lists.handouts(schedule),
    )
