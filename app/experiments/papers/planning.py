"""Paper C's roll plant, on the synthetic order book."""

from chainsched.experiments.papers.lab import Lab, best, mean, objectives, reference
from chainsched.planning.book import read_book
from chainsched.planning.orders import OrderLine
from chainsched.planning.outline import Outline, pieces_a_month
from chainsched.planning.scheduling import MonthShop
from chainsched.planning.selection import PAPER_OBJECTIVES, ExactSelector, assess, select_by_ranks
from chainsched.problems.shop import Shop

TITLE = "make-to-order planning at a roll plant"

_EXPECTED = {"ROLL-A": 459, "ROLL-B": 33, "ROLL-C": 102, "ROLL-J": 6}
_CAPACITIES = (80, 114, 64, 102)
_MAKESPANS = {"lpt-ga": "658 to 672.5", "unsorted": "750 to 770", "auto": None}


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
    lab.claim(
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
            {"selection": name} | {k: v for k, v in own.items() if k != "hours"}
            for name, own in totals.items()
        ),
    )
    ranks, exact = totals.values()
    beaten = not ranks["fits"] or (
        exact["profit"] > ranks["profit"] and exact["lateness"] <= ranks["lateness"]
    )
    lab.claim(
        "The ranked selection is optimal",
        not beaten,
        "it overruns a centre's hours" if not ranks["fits"] else "see the table",
    )
    _makespans(lab, MonthShop(book, ranked).shop())


def _makespans(lab: Lab, shop: Shop) -> None:
    methods = {"lpt-ga": "lpt-ga", "unsorted": ("lpt-ga", {"sort": False}), "auto": "auto"}
    study = lab.study(
        "schedule", {"april": shop}, methods, seeds=lab.choose(5, 10), time_limit=lab.choose(3, 10)
    )
    means = {method: mean(objectives(study, "april", method)) for method in methods}
    rows = (
        {"method": m, "published": _MAKESPANS[m], "best": best(study, "april", m), "mean": means[m]}
        | reference(study, "april")
        for m in methods
    )
    lab.table("makespans of 64 pieces, in hours", rows)
    lab.claim("The published makespans", None, "most rows of the order tables are left out")
    lab.claim(
        "Sorting by longest time helps the GA",
        means["lpt-ga"] < means["unsorted"],
        f"means {means['lpt-ga']:g} sorted, {means['unsorted']:g} unsorted",
    )
