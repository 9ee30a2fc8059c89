"""How many of each larger crew are at work, over time."""

from collections import Counter
from functools import partial
from itertools import accumulate, islice
from typing import Any

from chainsched.reports.document import Gantt, Plot
from chainsched.reports.style import ALERT, MAIN, SHADES, label
from chainsched.reports.views.shop.schedule import NOWHERE, Schedule

_MOST_PANELS = 12
_MAX_CLOSED_SPELLS = 2000  # More would be too fine to see.


def load_plot(schedule: Schedule, gantt: Gantt) -> Plot | None:
    """On the time axis of ``gantt``."""
    pools = [
        crew for crew, rows in schedule.by_crew.items() if rows and crew not in schedule.people
    ]
    if not pools:
        return None
    shown = pools[:_MOST_PANELS]
    title = "Crews at work" + f", the first {len(shown)} of {len(pools)}" * (shown != pools)
    return Plot(title, "crew-loads", partial(_draw, schedule, gantt, shown), 0.9 + 0.8 * len(shown))


def load_profile(schedule: Schedule, crew: str) -> tuple[list[float], list[int]]:
    """The moments at which the load changes, and the load from each on."""
    changes: Counter[Any] = Counter()
    for row in schedule.by_crew[crew]:
        changes[row.start] += (need := schedule.needs(row)[crew])
        changes[row.end] -= need
    moments = sorted(changes)
    return moments, list(accumulate(changes[moment] for moment in moments))


def _draw(schedule: Schedule, gantt: Gantt, crews: list[str], panel: Any) -> None:
    from chainsched.reports.gantt_picture import time_axis

    assert schedule.shop
    assert schedule.timeline
    since, until = gantt.origin, gantt.origin + gantt.length
    grid = panel.subplots(len(crews), 1, squeeze=False, sharex=True)
    x = time_axis(grid[-1, 0], gantt)
    for axes, crew in zip(grid[:, 0], crews, strict=True):
        moments, loads = load_profile(schedule, crew)
        size = schedule.shop.crews[crew]
        axes.fill_between([*map(x, moments)], loads, step="post", color=MAIN, lw=0, label="needed")
        axes.axhline(size, color=ALERT, lw=1, label="size")
        closed = schedule.timeline.closed(*NOWHERE, since, until, (crew,))
        spells = list(islice(closed, _MAX_CLOSED_SPELLS + 1))
        for start, end in spells if len(spells) <= _MAX_CLOSED_SPELLS else ():
            axes.axvspan(x(start), x(end), color=SHADES["closed"], lw=0)
        axes.set_ylabel(label(crew, 20), rotation=0, ha="right", va="center", size=8)
        axes.set(xlim=(x(since), x(until)), ylim=(0, 1.1 * max(size, *loads, 1)), yticks=[0, size])
        axes.tick_params(labelsize=8)
    grid[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8, borderpad=0)
