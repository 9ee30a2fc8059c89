"""The options that say how to read an instance, declared once for all commands."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from chainsched.cli.options import ColumnNames, Dates, Decimal, Encoding, parse_columns, parse_pairs

if TYPE_CHECKING:
    from chainsched.formats.options import ReadOptions

Command = Callable[..., None]

Format = Annotated[
    str | None,
    Option(
        metavar="F",
        help="json, csv, xlsx, xls, ods, orlib, taillard, taillard-open, fjs, fjs-matrix, "
        "fjs-setups, fjs-graph, fjs-workers, openshop, openshop-bounds, hybridflow-jobs, "
        "hybridflow-stages, flowshop-setups, flowshop-distributed, jobshop-jit, psplib, "
        "progen-max or tardiness. Detected by default.",
    ),
]
SheetName = Annotated[
    str | None, Option(metavar="NAME", help="The worksheets to read, as A or A,B.")
]
Routing = Annotated[str | None, Option(metavar="KIND", help="A shop's routing: fixed or open.")]
Objective = Annotated[
    str | None,
    Option(metavar="TERMS", help="What a shop minimises: tardiness, or tardiness=1,makespan=0.1."),
]
DueFactor = Annotated[
    float | None,
    Option(metavar="F", help="Make a shop's jobs due at F times their work, with weights 4, 2, 1."),
]
Values = Annotated[
    list[str] | None,
    Option(
        "--with", metavar="KEY=VALUE", help="Set a key of the instance, such as permutation=true."
    ),
]
Unit = Annotated[
    str | None,
    Option(metavar="NAME", help="What bare times count in: second, minute, hour or day."),
]
SkipZeros = Annotated[
    bool, Option("--skip-zeros", help="With a column for each cell, 0 means not visited.")
]
PerPiece = Annotated[
    bool, Option("--per-piece", help="A table's times are for one piece of the quantity.")
]


@dataclass(frozen=True)
class ReadingFlags:
    format: Format = None
    encoding: Encoding = None
    decimal: Decimal = None
    sheet: SheetName = None
    routing: Routing = None
    objective: Objective = None
    due_factor: DueFactor = None
    values: Values = None
    columns: ColumnNames = None
    unit: Unit = None
    dates: Dates = None
    skip_zeros: SkipZeros = False
    per_piece: PerPiece = False

    def parse(self) -> "ReadOptions":
        from chainsched.formats.options import ReadOptions

        named = {"routing": self.routing, "unit": self.unit}
        keys = parse_pairs(self.values, "--with") | {k: v for k, v in named.items() if v}
        if self.objective is not None:
            terms = [term if "=" in term else f"{term}=1" for term in self.objective.split(",")]
            keys["objective"] = parse_pairs(terms, "--objective")
        return ReadOptions(
            self.format,
            self.encoding,
            self.decimal,
            self.dates,
            self.sheet,
            keys,
            self.due_factor,
            parse_columns(self.columns),
            self.skip_zeros,
            self.per_piece,
        )


def with_reading_flags(without: str | None = None) -> Callable[[Command], Command]:
    """Show Typer, which has no groups of options, the fields of a command's ``reading``."""
    flags = dict(inspect.signature(ReadingFlags).parameters)
    if without:
        del flags[without]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**given: Any) -> None:
            reading = ReadingFlags(**{name: given.pop(name) for name in flags})
            command(**given, reading=reading)

        parameters = {**inspect.signature(command).parameters, **flags}
        del parameters["reading"]
        vars(gathered)["__signature__"] = inspect.Signature(list(parameters.values()))
        gathered.__annotations__ = {name: p.annotation for name, p in parameters.items()}
        return gathered

    return decorate
