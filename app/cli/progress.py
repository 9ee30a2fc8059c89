"""Live progress, on a terminal only."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from chainsched.core.incumbent import TracePoint, relative_gap
from chainsched.core.numbers import show
from chainsched.core.result import show_gap


@contextlib.contextmanager
def live_line() -> Iterator[Callable[[TracePoint], None] | None]:
    """A callback that keeps one line of best, bound and gap up to date."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:

        def update(point: TracePoint) -> None:
            best = point.objective
            gap = "-" if best is None else show_gap(relative_gap(best, point.bound))
            line = (
                f"{point.seconds:6.1f} s  best {show(best)}  bound {show(point.bound)}  gap {gap}"
            )
            live.update(Text(line), refresh=True)

        yield update


@contextlib.contextmanager
def run_counter() -> Iterator[Callable[[int, int], None]]:
    """A callback that takes the runs done and their total, and draws a bar."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    hidden = not sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task("runs", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
