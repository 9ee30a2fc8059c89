"""A plan in words, tables and charts."""

from typing import Any

import numpy as np

from chainsched.core.numbers import show
from chainsched.core.result import Result
from chainsched.formats.tables.output import Grid
from chainsched.reports.document import Chart, Document, Plot
from chainsched.reports.style import ACCENT, ALERT, MAIN, label
from chainsched.reports.terminal import format_table
from chainsched.reports.views.shop.gantt import machine_gantt

Data = dict[str, Any]

_TITLES = {"ranks": "weighted ranks", "exact": "exact"}
_LISTED_ROWS = 12  # Keeps the terminal's summary short; the files have every row.


def _intake(months: float | None) -> str:
    return (
        "none, the booked orders are already too many" if months is None else f"{months:.2f} months"
    )


def _outline_notes(outline: Data) -> list[str]:
    notes = [
        f"Over {show(outline['horizon'])} months "
        f"{outline['expected_pieces']:.0f} pieces are expected, "
        f"and the probability of finishing them is {outline['probability']:.1%}.",
        (
            f"Longest intake with {outline['confidence']:.0%} confidence: "
            f"{_intake(outline['longest_intake'])}."
        ),
        "With the centres' times added, as in the paper: probability "
        f"{outline['serial_probability']:.1%}; "
        f"longest intake {_intake(outline['serial_longest_intake'])}.",
        f"The bottleneck is {outline['bottleneck']}. The plant makes "
        f"{outline['pieces_a_month']} pieces a month "
        f"and {outline['arrivals_a_month']} arrive: {outline['shortfall_a_month']} short.",
    ]
    if outline["shortfall_hours"]:
        notes.append(
            f"To subcontract or renegotiate: {outline['shortfall_hours']:,.0f} hours of "
            f"{outline['bottleneck']}, about {outline['shortfall_pieces']} pieces."
        )
    return notes


def _schedule_notes(data: Data) -> list[str]:
    schedule, left = data["schedule"], data["left_out"]
    notes = ["Nothing is scheduled."]
    if schedule and schedule["solution"]:
        notes = [
            f"The {_TITLES[data['scheduled']]} selection takes "
            f"{show(schedule['objective'])} working hours "
            f"({schedule['status']}, bound {show(schedule['bound'])}); a month has "
            f"{show(data['month_hours'])}."
        ]
    urgent = sum(row["pieces"] for row in left if row["due_this_month"])
    return [
        *notes,
        f"Late pieces: {len(data['late'])}. Left out: {sum(row['pieces'] for row in left)}, "
        f"of which {urgent} are due this month.",
    ]


def _side_by_side(data: Data) -> Grid:
    ranks, exact = (data["selections"][name] for name in _TITLES)
    titles = {
        "pieces": "pieces",
        "profit": "profit",
        "lateness": "lateness, piece-days",
        "fits": "within the hours",
    }
    rows: list[tuple[Any, ...]] = [
        (title, ranks[key], exact[key], None) for key, title in titles.items()
    ]
    for centre in data["outline"]["centres"]:
        name = centre["centre"]
        rows.append(
            (
                f"hours of {name}",
                ranks["hours"][name],
                exact["hours"][name],
                centre["hours_a_month"],
            )
        )
    return Grid("selections", ("item", *_TITLES.values(), "available"), rows)


def text(data: Data) -> str:
    parts = [
        f"{data['name']}: plan from {data['start']}",
        "\n".join(_outline_notes(data["outline"])),
    ]
    parts += [format_table(_side_by_side(data)), "\n".join(_schedule_notes(data))]
    for title in ("late", "left_out"):
        if data[title]:
            parts.append(
                f"{title.replace('_', ' ').capitalize()}:\n"
                + format_table(Grid.of(title, data[title]), _LISTED_ROWS)
            )
    return "\n\n".join(
        [*parts, "For the dispatch lists and charts, add --output plan.xlsx or plan.html."]
    )


def document(data: Data, schedule: Result | None) -> Document:
    outline, chosen = data["outline"], data["selections"][data["scheduled"]]
    charts: list[Chart] = [
        Plot("Profit against lateness", "trade-off", lambda panel: _trade_off(panel, data)),
        Plot("Hours selected this month", "hours", lambda panel: _hours(panel, data), 2.4),
    ]
    summary = {
        "start": data["start"],
        "bottleneck": outline["bottleneck"],
        "pieces": chosen["pieces"],
        "profit": chosen["profit"],
    }
    if schedule and schedule.solution:
        rows = schedule.solution.operations
        charts.append(
            machine_gantt(
                "Schedule, in working hours", schedule.instance.cells, rows, schedule.objective or 0
            )
        )
        summary |= {"makespan": schedule.objective} | {
            key: schedule.summary()[key] for key in ("status", "gap")
        }
    tables = {
        "late": data["late"],
        "left out": data["left_out"],
        "order lines": data["lines"],
        "centres": outline["centres"],
        "products": outline["products"],
        "trade-off": data["trade_off"],
    }
    return Document(
        title=data["name"],
        summary=summary,
        main_table=Grid.of("dispatch list", data["dispatch"]),
        charts=charts,
        tables=[_side_by_side(data), *(Grid.of(title, rows) for title, rows in tables.items())],
        notes=_outline_notes(outline) + _schedule_notes(data),
    )


def _trade_off(panel: Any, data: Data) -> None:
    axes, points = panel.subplots(), data["trade_off"]
    lateness, profit = ([point[key] for point in points] for key in ("lateness", "profit"))
    axes.plot(lateness, profit, "o-", color=MAIN, ms=4, label="best trade-offs within the hours")
    for name, marker, colour in (("exact", "*", ACCENT), ("ranks", "s", ALERT)):
        own = data["selections"][name]
        title = _TITLES[name] + ("" if own["fits"] else " (over the hours)")
        axes.plot(
            own["lateness"],
            own["profit"],
            marker,
            color=colour,
            ms=13 if name == "exact" else 7,
            label=title,
        )
    axes.set(xlabel="lateness, in piece-days", ylabel="profit")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _hours(panel: Any, data: Data) -> None:
    axes, centres = panel.subplots(), data["outline"]["centres"]
    for name, offset, colour in (("ranks", -0.2, ALERT), ("exact", 0.2, ACCENT)):
        used = data["selections"][name]["hours"]
        shares = [100 * used[centre["centre"]] / centre["hours_a_month"] for centre in centres]
        bars = axes.bar(
            np.arange(len(centres)) + offset, shares, 0.38, color=colour, label=_TITLES[name]
        )
        axes.bar_label(bars, fmt="%.0f%%", label_type="center", color="white")
    axes.axhline(100, color="black", lw=1, label="available")
    axes.set_xticks(range(len(centres)), [label(centre["centre"], 20) for centre in centres])
    axes.set(ylabel="% of the month's hours")
    axes.grid(False, axis="x")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
