"""``chainsched convert``."""

from typing import Annotated

import typer

from chainsched.cli import options
from chainsched.cli.reading import ReadingFlags, with_reading_flags


@with_reading_flags()
def convert(
    file: options.File,
    out: Annotated[
        str, typer.Argument(metavar="OUT", help=".json, .csv or .xlsx; .lp or .mps for the MILP.")
    ],
    *,
    reading: ReadingFlags,
) -> None:
    """Write an instance in another format, or its exact model."""
    from chainsched.api.writing import INSTANCE_SUFFIXES
    from chainsched.formats.reading import read_instance

    options.check_outputs([out], INSTANCE_SUFFIXES, [file])
    options.deliver(read_instance(file, reading.parse()), "", [out])
