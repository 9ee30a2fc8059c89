"""``chainsched warm-up``."""

from typing import Annotated

import typer

from chainsched.cli import options


def warm_up(
    problems: Annotated[
        list[str] | None, typer.Argument(metavar="[PROBLEM]...", help="All five by default.")
    ] = None,
    workers: options.Workers = None,
) -> None:
    """Compile the search kernels now, so that no later run has to."""
    from chainsched.api.warming import compile_kernels
    from chainsched.cli.progress import run_counter

    with run_counter() as progress:
        folder = compile_kernels(problems, workers, progress)
    print(f"The kernels are compiled, and kept in {folder}")
