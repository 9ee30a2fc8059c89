"""``chainsched verify``."""

from typing import Annotated

import typer

from chainsched.cli import options
from chainsched.cli.reading import ReadingFlags, with_reading_flags


@with_reading_flags()
def verify(
    file: options.File,
    solution: Annotated[
        str,
        typer.Argument(metavar="SOLUTION", help="A result, a solution, or a table of its rows."),
    ],
    prove: Annotated[
        bool, typer.Option("--prove", help="Try to prove it optimal, or beat it.")
    ] = False,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for --prove.")] = 10,
    *,
    reading: ReadingFlags,
) -> None:
    """Check a solution from any program: feasibility, objective and bound."""
    from chainsched.api.verifying import verify as check
    from chainsched.formats.reading import read_instance
    from chainsched.formats.results import solution_and_claim

    read_options = reading.parse()
    instance = read_instance(file, read_options)
    rows, claimed = solution_and_claim(instance, solution, read_options)
    result = {"solution": rows, "objective": claimed}
    verification = check(instance, result, prove=prove, time_limit=time_limit)
    print(verification)
    if not verification.feasible:
        raise typer.Exit(1)
