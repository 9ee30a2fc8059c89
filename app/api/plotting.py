"""`plot`: one chart of a result, plan or comparison on Matplotlib axes."""

from typing import Any

from chainsched.api.writing import Reportable
from chainsched.core.errors import InputError
from chainsched.core.result import Result
from chainsched.reports.axes import draw_chart
from chainsched.reports.result import result_document


def plot(result: Result | Reportable, chart: str | None = None, ax: Any = None) -> Any:
    """Draw the schedule, or the kind that ``chart`` names, and return the axes.

    Without ``ax`` they are those of a new pyplot figure.
    """
    if not isinstance(result, Result | Reportable):
        raise InputError(f"expected a result, a plan or a comparison, not {type(result).__name__}")
    document = result_document(result) if isinstance(result, Result) else result.document()
    return draw_chart(document.charts, chart, ax)
