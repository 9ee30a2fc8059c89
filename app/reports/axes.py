"""A chart on the user's own Matplotlib axes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.ticker import FixedLocator

from chainsched.core.errors import InputError, unknown
from chainsched.reports.document import Chart, Gantt, Plot
from chainsched.reports.gantt_picture import GanttPicture
from chainsched.reports.style import TEXT_STYLE

_WIDTH = 10.0  # Inches.
# Between the panels of one chart, as a share of each panel's room.
_GAP_ACROSS, _GAP_DOWN = 0.1, 0.3


def draw_chart(charts: Sequence[Chart], kind: str | None, axes: Any) -> Any:
    kinds = list(dict.fromkeys(chart.kind for chart in charts))
    if not kinds:
        raise InputError("there is no solution to draw")
    if (kind := kind or ("gantt" if "gantt" in kinds else kinds[0])) not in kinds:
        raise InputError(unknown("chart", kind, kinds))
    chart = _joined([each for each in charts if each.kind == kind])
    if axes is None:
        from matplotlib import pyplot

        height = chart.height if isinstance(chart, Plot) else GanttPicture(chart).height
        axes = pyplot.subplots(figsize=(_WIDTH, height + 0.3), layout="constrained")[1]
    with matplotlib.rc_context(TEXT_STYLE):
        if isinstance(chart, Plot):
            chart.draw(_Panel(axes))
        else:
            picture = GanttPicture(chart, axes.bbox.width / axes.figure.dpi)
            picture.draw_on(axes)
            picture.key_beside(axes)
    for axis in (axes.xaxis, axes.yaxis):  # A new axis already has a tick, in the user's style.
        if isinstance(axis.get_major_locator(), FixedLocator):
            for name in axis.get_ticklabels():
                name.set(parse_math=False, usetex=False)
    return axes


def _joined(charts: Sequence[Chart]) -> Chart:
    """Each supplier has a Gantt chart of its own, and here they share one."""
    gantts = [chart for chart in charts if isinstance(chart, Gantt)]
    if len(gantts) < 2:
        return charts[0]
    lanes = [f"{part.owner}: {lane}" for part in gantts for lane in part.lanes]
    bars = [bar._replace(lane=f"{part.owner}: {bar.lane}") for part in gantts for bar in part.bars]
    return replace(gantts[0], lanes=lanes, bars=bars)


class _Panel:
    """What a `Plot` asks of a subfigure."""

    def __init__(self, axes: Any) -> None:
        self._axes, self._last = axes, axes

    def subplots(self, rows: int = 1, columns: int = 1, squeeze: bool = True, **_: Any) -> Any:
        if rows * columns == 1:
            return self._axes if squeeze else np.array([[self._axes]])
        self._axes.axis("off")
        grid = np.empty((rows, columns), object)
        for row, column in np.ndindex(grid.shape):
            corner = (column + _GAP_ACROSS) / columns, (rows - 1 - row + _GAP_DOWN / 2) / rows
            size = (1 - _GAP_ACROSS) / columns, (1 - _GAP_DOWN) / rows
            grid[row, column] = inset = self._axes.inset_axes((*corner, *size))
            inset.tick_params(labelbottom=row >= rows - 1, labelsize=8)
        self._last = grid[-1, 0]
        return grid

    def supxlabel(self, text: str, **style: Any) -> None:
        self._last.set_xlabel(text, **style)
