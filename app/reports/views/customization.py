"""Tasks by resource, and the parts of the objective."""

from chainsched.core.result import Result
from chainsched.problems.customization import Customization
from chainsched.reports.document import Bar, Chart, Gantt
from chainsched.reports.views.costs import cost_chart, cost_line

KINDS = ("gantt", "costs")


def charts(instance: Customization | None, result: Result) -> list[Chart]:
    rows = result.solution.tasks
    bars = [Bar(row.resource, row.start, row.end, row.order, f"task {row.task}") for row in rows]
    lanes = list(dict.fromkeys(row.resource for row in rows))
    gantt = Gantt("Schedule", lanes, bars, max(row.end for row in rows))
    return [gantt, cost_chart(result.details["costs"])]


def headlines(result: Result) -> list[str]:
    return [cost_line(result.details["costs"]), f"Late orders: {result.details['late_orders']}."]
