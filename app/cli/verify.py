"""``chainsched verify``."""

from typing import Annotated

import typer

from chainsched.cli import options


def verify(
    file: options.File,
    solution: Annotated[
        str,
        typer.Argument(metavar="SOLUTION", help="A result, a solution, or a table of its rows."),
    ],
    prove: Annotated[bool, typer.Option("--prove", help="Run the MILP too.")] = False,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for --prove.")] = 10,
    format: options.Format = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.SheetName = None,
    routing: options.Routing = None,
    values: options.Values = None,
) -> None:
    """Check a solution from any program: feasibility, objective and bound."""
    from chainsched.formats.reading import read_instance
    from chainsched.formats.results import solution_and_claim
    from chainsched.verifying import verify as check

    reading = options.read_options(format, encoding, decimal, sheet, routing, values)
    instance = read_instance(file, reading)
    rows, claimed = solution_and_claim(instance, solution, reading)
    result = {"solution": rows, "objective": claimed}
    verification = check(instance, result, prove=prove, time_limit=time_limit)
    print(verification)
    if not verification.feasible:
        raise typer.Exit(1)
