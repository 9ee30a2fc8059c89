"""Paper D's two experiments. Its tables are lost, so only its statements can be compared."""

from typing import Any

from chainsched.api.generating import generate
from chainsched.experiments.papers.lab import Lab, best, mean, ranking, reference, results

TITLE = "multi-plant earliness/tardiness planning"

_CROSSOVERS = ("pmx", "order", "cycle", "uniform")


def run(lab: Lab) -> None:
    lab.claim("The figures of Tables 1 and 2", None, "the tables and instances are not available")
    _crossovers(lab)
    _sizes(lab)


def _crossovers(lab: Lab) -> None:
    instances = [
        generate("multiplant", seed, orders=10, plants=3, resources=2, horizon=15)
        for seed in range(lab.choose(6, 50))
    ]
    methods = {name: ("fuzzy-ga", {"crossover": name}) for name in _CROSSOVERS}
    study = lab.study(
        "crossovers", instances, {**methods, "auto": "auto"}, seeds=1, time_limit=10, prove_time=10
    )
    rows = study.overall()
    published = {"pmx": "best", "uniform": "best", "order": "worse", "cycle": "worse"}
    lab.table(
        "10 orders, 3 plants, 2 resources, against the optimum",
        (
            {
                "method": row["method"],
                "published": published.get(row["method"]),
                "deviation %": row["deviation_percent"],
                "optimal %": row["success_percent"],
                "seconds": row["seconds"],
            }
            for row in rows
        ),
    )
    deviations = {row["method"]: row["deviation_percent"] for row in rows[:-1]}
    ahead = max(deviations["pmx"], deviations["uniform"]) < min(
        deviations["order"], deviations["cycle"]
    )
    lab.claim(
        "Partially matched and uniform crossover do best",
        ahead,
        f"% above optimal: {ranking(deviations)}",
    )
    rate = max(row["success_percent"] for row in rows[:-1])
    lab.claim(
        "The GA usually finds the optimum", rate > 50, f"at best in {rate:g}% of the instances"
    )


def _sizes(lab: Lab) -> None:
    sizes = lab.choose((10, 20, 40), (10, 20, 40, 80, 160, 320))
    instances = {
        f"{n} orders": generate("multiplant", orders=n, horizon=15 + n // 4) for n in sizes
    }
    methods = ("fuzzy-ga", "exact", "auto")
    study = lab.study("sizes", instances, methods, seeds=1, time_limit=lab.choose(3, 30))
    rows = []
    for name in instances:
        row: dict[str, Any] = {"instance": name}
        for method in methods:
            row |= {
                method: best(study, name, method),
                f"{method} s": mean(r.seconds for r in results(study, name, method)),
            }
        rows.append(row | reference(study, name))
    lab.table("growing sizes, against branch and bound", rows)
    largest = rows[-1]
    lab.claim(
        "On large instances the GA is quicker than branch and bound",
        largest["fuzzy-ga s"] < largest["exact s"],
        (
            f"{largest['instance']}: {largest['fuzzy-ga s']} s for {largest['fuzzy-ga']}, "
            f"against {largest['exact s']} s for {largest['exact']}"
        ),
    )
