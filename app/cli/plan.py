"""``chainsched plan``."""

from typing import Annotated

from typer import Argument, Option

from chainsched.cli import options


def plan(
    order_book: Annotated[
        str, Argument(metavar="ORDER_BOOK", help="A workbook, a CSV file, or example:roll-plant.")
    ],
    centres: Annotated[
        str | None,
        Option("--centres", "--centers", metavar="FILE", help="Columns centre, machines, hours."),
    ] = None,
    arrivals: Annotated[
        str | None, Option(metavar="FILE", help="Columns product, rate (pieces a month).")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="The month's first day: today by default.")
    ] = None,
    horizon: Annotated[
        float | None, Option(metavar="MONTHS", help="The outline's length: 12 by default.")
    ] = None,
    confidence: Annotated[float, Option(help="The required probability of finishing.")] = 0.9,
    variation: Annotated[
        float, Option(help="The standard deviation of a piece's hours, as a share.")
    ] = 0.0,
    objective: Annotated[
        list[str] | None,
        Option(
            metavar="NAME:WEIGHT[:asc|desc]",
            help="Rank by profit, tardiness, due, hours, revenue, weight or a column of the book. "
            "By default profit:0.6 and tardiness:0.4.",
        ),
    ] = None,
    pieces: Annotated[
        int | None, Option(metavar="N", help="Pieces to take by rank: the bottleneck's.")
    ] = None,
    profit_share: Annotated[
        float, Option(help="The exact selection's weight on profit against lateness.")
    ] = 0.6,
    selection: Annotated[
        str, Option(metavar="KIND", help="Schedule the exact or the ranks selection.")
    ] = "exact",
    by_due: Annotated[
        bool, Option("--by-due/--shortest", help="Heed due dates, or the makespan alone.")
    ] = True,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for the schedule.")] = 10,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    output: options.Outputs = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    dates: options.Dates = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The worksheet with the order book.")
    ] = None,
    columns: options.ColumnNames = None,
    lot_size: Annotated[
        int | None, Option(metavar="N", help="Pieces in a lot: about half a day's work by default.")
    ] = None,
) -> None:
    """Turn an order book into an outline, this month's selection and a schedule."""
    from chainsched.api.writing import RESULT_SUFFIXES
    from chainsched.planning.plan import plan as make_plan

    outputs = output or []
    options.check_outputs(outputs, RESULT_SUFFIXES, filter(None, (order_book, centres, arrivals)))
    made = make_plan(
        order_book,
        centres,
        arrivals,
        start=start,
        horizon=horizon,
        confidence=confidence,
        variation=variation,
        objectives=objective or (),
        pieces=pieces,
        profit_share=profit_share,
        selection=selection,
        by_due=by_due,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        encoding=encoding,
        decimal=decimal,
        dates=dates,
        sheet=sheet,
        columns=options.parse_columns(columns),
        lot_size=lot_size,
    )
    options.deliver(made, str(made), outputs)
