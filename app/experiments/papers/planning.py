"""Paper C's roll plant, on the synthetic order book."""

import numpy as np

from chainsched.core import verdict
from chainsched.core.budget import Budget
from chainsched.core.numbers import Array
from chainsched.core.run import Run
from chainsched.experiments.papers.lab import Lab, best, design, mean, objectives
from chainsched.experiments.papers.verdicts import lower
from chainsched.formulations.runner import solve_part
from chainsched.formulations.selection import SelectionModel
from chainsched.planning.book import read_book
from chainsched.planning.orders import Book, OrderLine
from chainsched.planning.outline import Outline, pieces_a_month
from chainsched.planning.scheduling import MonthShop
from chainsched.planning.selection import (
    PAPER_OBJECTIVES,
    ExactSelector,
    assess,
    paper_tardiness,
    select_by_ranks,
)
from chainsched.problems.shop import Shop

TITLE = "make-to-order planning at a roll plant"

_EXPECTED = {"ROLL-A": 459, "ROLL-B": 33, "ROLL-C": 102, "ROLL-J": 6}
_CAPACITIES = (80, 114, 64, 102)
_MAKESPANS = {"lpt-ga": "658 to 672.5", "unsorted": "750 to 770"}


def run(lab: Lab) -> None:
    book = read_book("example:roll-plant")
    outline = Outline(book, 9, 0.9)
    facts, expected = outline.to_dict(), outline.expected_quantities(9)
    checks = [
        (f"arrivals of {name} in 9 months", value, round(expected[name] - outline.booked[name]))
        for name, value in _EXPECTED.items()
    ]
    rates = zip(book.centres, _CAPACITIES, pieces_a_month(book).tolist(), strict=True)
    checks += [
        (f"pieces a month at {centre.name}", value, round(rate)) for centre, value, rate in rates
    ]
    checks += [
        ("demand a month", 106, facts["arrivals_a_month"]),
        ("shortfall a month", 42, facts["shortfall_a_month"]),
    ]
    profit = round(OrderLine("AL650", 1, 0, 21960, 8.8443, 13562.2, (), {}).profit, 2)
    figures = [*checks, ("profit of one AL650", 74272.66, profit)]
    lab.table(
        "the outline's figures",
        ({"figure": name, "published": value, "ours": ours} for name, value, ours in figures),
    )
    lab.fact(
        "The outline's and capacity figures",
        all(value == ours for _, value, ours in figures),
        "recomputed from its rates and means",
    )

    ranked = select_by_ranks(book, PAPER_OBJECTIVES, 64)
    totals = {
        "weighted ranks": assess(book, ranked),
        "exact": assess(book, ExactSelector(book).select(0.6)),
    }
    lab.table(
        "April's selection",
        (
            {"selection": name} | {k: v for k, v in total.items() if k != "hours"}
            for name, total in totals.items()
        ),
    )
    lab.untestable(
        "The ranked selection is optimal",
        "its order book is not given; on our synthetic one, other 64 pieces with no more "
        f"tardiness earn {_profit_left(book, ranked):.1%} more",
    )
    _makespans(lab, MonthShop(book, ranked).shop())


def _profit_left(book: Book, ranked: Array) -> float:
    """On the paper's terms: as many pieces, its measure of tardiness, and no limit on hours."""
    profit = np.array([line.profit for line in book.lines])
    measures = np.column_stack([*np.outer((1, -1), np.ones(len(profit))), paper_tardiness(book)])
    model = SelectionModel(profit, book.quantities, measures, ranked @ measures + 1e-9)
    run: Run[Array] = Run.begin(Budget(60), 0, lambda _: verdict.Verdict())
    exact, _ = solve_part(model, run)
    return float((ranked if exact is None else exact) @ profit / (ranked @ profit) - 1)


def _makespans(lab: Lab, shop: Shop) -> None:
    methods = {"lpt-ga": "lpt-ga", "unsorted": ("lpt-ga", {"sort": False})}
    april, seconds = {"april": shop}, lab.choose(3, 10)
    lab.find_references("schedule-auto", april, seconds, prove_time=lab.choose(0, 20))
    study = lab.study("schedule", april, methods, seeds=lab.choose(5, 30), time_limit=seconds)
    means = {method: mean(objectives(study, "april", method)) for method in methods}
    rows = (
        {"method": m, "published": _MAKESPANS[m], "best": best(study, "april", m), "mean": means[m]}
        | lab.about(shop).columns()
        for m in methods
    )
    lab.table("makespans of 64 pieces, in hours", rows)
    lab.untestable("The published makespans", "most rows of the order tables are left out")
    lab.tested(
        "Sorting by longest time helps the GA",
        lower((objectives(study, "april", "lpt-ga"), objectives(study, "april", "unsorted"))),
        f"on the synthetic book, {means['lpt-ga']:g} sorted and {means['unsorted']:g} unsorted",
        design(study),
    )
