"""Paper D's two experiments. Its tables are lost, so only its statements can be compared."""

import math
from typing import Any

from chainsched.api.generating import generate
from chainsched.core.numbers import rounding_slack
from chainsched.experiments.comparison import Comparison
from chainsched.experiments.papers.distances import OPTIMUM
from chainsched.experiments.papers.lab import Instances, Lab, best, design, ranking, results
from chainsched.experiments.papers.verdicts import lower, mostly
from chainsched.experiments.results import seconds_to

TITLE = "multi-plant earliness/tardiness planning"

_CROSSOVERS = ("pmx", "order", "cycle", "uniform")


def run(lab: Lab) -> None:
    lab.untestable("The figures of Tables 1 and 2", "the tables and instances are not available")
    _crossovers(lab)
    _provable_sizes(lab)
    _sizes(lab)


def _crossovers(lab: Lab) -> None:
    instances = {
        f"10 orders, {seed + 1}": generate(
            "multiplant", seed, orders=10, plants=3, resources=2, horizon=15
        )
        for seed in range(lab.choose(6, 50))
    }
    lab.find_references("crossovers-auto", instances, seconds=10, prove_time=10)
    methods = {name: ("fuzzy-ga", {"crossover": name}) for name in _CROSSOVERS}
    study = lab.study("crossovers", instances, methods, seeds=1, time_limit=10)
    experiment = lab.experiments["crossovers"]
    distances = {method: experiment.distance(method) for method in methods}
    published = {"pmx": "best", "uniform": "best", "order": "worse", "cycle": "worse"}
    lab.table(
        "10 orders, 3 plants, 2 resources, against the optimum",
        (
            {"method": row["method"], "published": published[row["method"]]}
            | {key: distances[row["method"]][key] for key in ("mean % above", "hits", "runs")}
            | {"seconds": row["seconds"]}
            for row in study.overall()
        ),
    )
    deviations = {
        method: math.inf if row["mean % above"] is None else row["mean % above"]
        for method, row in distances.items()
    }
    optima = {name: experiment.known[name].reference for name in experiment.instances(OPTIMUM)}

    def excess(*crossovers: str) -> list[float]:
        """By instance. A run with no plan is worse than any other."""
        pairs = ((optima[n], [best(study, n, c) for c in crossovers]) for n in optima)
        return [
            sum(math.inf if v is None else known.deviation(v) or 0 for v in costs)
            for known, costs in pairs
        ]

    lab.tested(
        "Partially matched and uniform crossover do better than the other two",
        lower((excess("pmx", "uniform"), excess("order", "cycle")), paired=True),
        f"% above optimal: {ranking(deviations)}",
        design(study),
    )
    hits = excess("pmx").count(0)
    lab.tested(
        "The GA usually finds the optimum",
        mostly(hits, len(optima)),
        f"with partially matched crossover, on {hits} of {len(optima)} proven optima",
        design(study),
    )


def _growing(sizes: tuple[int, ...], copies: int) -> Instances:
    return {
        f"{orders} orders, {copy + 1}": generate(
            "multiplant", copy, orders=orders, horizon=15 + orders // 4
        )
        for orders in sizes
        for copy in range(copies)
    }


def _provable_sizes(lab: Lab) -> None:
    """How the GA's distance from the optimum grows, for as long as there are proofs."""
    sizes, copies = lab.choose((15,), (15, 20, 25)), lab.choose(1, 3)
    lab.find_references("middle-auto", _growing(sizes, copies), 3, lab.choose(3, 30))
    for orders in sizes:
        instances = _growing((orders,), copies)
        lab.study(f"{orders}-orders", instances, ["fuzzy-ga"], seeds=3, time_limit=10)


def _sizes(lab: Lab) -> None:
    instances = _growing(lab.choose((20, 40), (40, 80, 160, 320)), lab.choose(1, 3))
    lab.find_references("sizes-auto", instances, lab.choose(1, 3), prove_time=0)
    study = lab.study(
        "sizes", instances, ["fuzzy-ga", "exact"], seeds=1, time_limit=lab.choose(3, 15)
    )
    rows: list[dict[str, Any]] = []
    for name, instance in instances.items():
        goal = best(study, name, "fuzzy-ga")
        row: dict[str, Any] = {"instance": name, "fuzzy-ga": goal}
        row |= {f"{m} reaches it, s": _seconds_to(study, name, m, goal) for m in study.methods}
        rows.append(row | {"exact": best(study, name, "exact")} | lab.about(instance).columns())
    lab.table("growing sizes: the time to reach the GA's cost", rows)
    ga, exact = ([row[f"{m} reaches it, s"] or math.inf for row in rows] for m in study.methods)
    sooner = sum(theirs < by_ga for by_ga, theirs in zip(ga, exact, strict=True))
    lab.tested(
        "On large instances the GA is quicker than branch and bound",
        lower((ga, exact), paired=True),
        f"HiGHS reaches the GA's cost sooner on {sooner} of {len(rows)}",
        design(study),
    )


def _seconds_to(study: Comparison, instance: str, method: str, goal: float | None) -> float | None:
    """With no goal, the time to any plan."""
    ceiling = math.inf if goal is None else goal + rounding_slack(goal)
    points = (point for result in results(study, instance, method) for point in result.trace)
    return seconds_to(points, ceiling)
