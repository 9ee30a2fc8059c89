"""A schedule for those who run it: what is late, each machine's load, and what to do next."""

from collections.abc import Iterator
from dataclasses import replace

from chainsched.core.numbers import show
from chainsched.core.result import Result, show_gap
from chainsched.core.words import counted, listed
from chainsched.problems.shop import Shop
from chainsched.reports.document import Chart, Document
from chainsched.reports.views.shop import lists
from chainsched.reports.views.shop.crews import load_plot
from chainsched.reports.views.shop.gantt import people_gantt, schedule_gantt
from chainsched.reports.views.shop.schedule import Schedule

KINDS = ("gantt", "people", "crew-loads")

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
    schedule = Schedule(shop, result)
    gantt, people = schedule_gantt(schedule), people_gantt(schedule) if schedule.people else None
    return [chart for chart in (gantt, people, load_plot(schedule, gantt)) if chart]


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
    lines += _on_time(schedule)
    done = timing.moment(schedule.end)
    when = f"after {timing.length(done)}" if done is schedule.end else f"by {timing.text(done)}"
    lines.append(f"All is done {when}.")
    if loads := schedule.loads:
        busiest = max(loads, key=lambda load: load.share)
        name, share = listed([busiest.lane]), f"{busiest.share:.0%}"
        lines[-1] += f" The busiest machine is {name}, at {share} of its open time."
    lines += _spending(schedule)
    if (moved := schedule.details.get("moved")) is not None:
        lines.append(_changes(schedule, len(moved)))
    return lines


def _on_time(schedule: Schedule) -> Iterator[str]:
    length = schedule.timing.length
    if early := sorted(schedule.early.items(), key=lambda pair: -pair[1]):
        names = (f"{schedule.title(job)} by {length(time)}" for job, time in early)
        yield f"Early, {counted(len(early), 'job')}: {listed(names, _MOST_NAMED)}."
    deadlines = [
        (listed([schedule.title(job) + (f" step {step}" if step else "")]), spare)
        for job, step, _, spare in sorted(schedule.deadlines, key=lambda deadline: deadline.spare)
    ]
    if missed := [f"{name} by {length(-spare)}" for name, spare in deadlines if spare < 0]:
        yield f"Fixed work misses its deadline: {listed(missed, _MOST_NAMED)}."
    elif deadlines:
        name, spare = deadlines[0]
        margin = f"{length(spare) if spare else 'nothing'} to spare"
        yield f"Every deadline is met. The closest is that of {name}, with {margin}."


def _spending(schedule: Schedule) -> Iterator[str]:
    if cost := schedule.details.get("cost"):
        yield f"The chosen modes cost {show(cost)}."
    sizes = schedule.shop.budgets if schedule.shop else {}
    if budgets := schedule.details.get("budgets_used"):
        amounts = (
            f"{name} ({show(used)}" + (f" of {show(sizes[name])})" if sizes else ")")
            for name, used in budgets.items()
        )
        yield f"Budgets used: {listed(amounts, _MOST_NAMED)}."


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
    others = [
        g for g in document.tables if g.title not in ("jobs", "moved", "clock", "budgets used")
    ]
    budgets = [lists.budgets(schedule)] * ("budgets_used" in result.details)
    return replace(
        document,
        notes=_sentences(schedule),
        verdict=[_verdict(result.instance, result)],
        lead_tables=[lists.late_jobs(schedule), lists.machine_loads(schedule), *budgets],
        tables=[grid for grid in grids if grid.rows] + others,
        dispatch=lists.dispatch(schedule),
        handouts=lists.handouts(schedule),
    )
