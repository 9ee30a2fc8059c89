"""``chainsched convert``."""

from typing import Annotated

import typer

from chainsched.cli import options


def convert(
    file: options.File,
    out: Annotated[
        str, typer.Argument(metavar="OUT", help=".json, .csv or .xlsx; .lp or .mps for the MILP.")
    ],
    format: options.Format = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.SheetName = None,
    routing: options.Routing = None,
    values: options.Values = None,
) -> None:
    """Write an instance in another format, or its exact model."""
    from chainsched.formats.reading import read_instance
    from chainsched.writing import INSTANCE_SUFFIXES

    options.check_outputs([out], INSTANCE_SUFFIXES, [file])
    reading = options.read_options(format, encoding, decimal, sheet, routing, values)
    options.deliver(read_instance(file, reading), "", [out])
