"""Paper B's Table 3 (the six orders) and Table 4 (Lawrence's job shops)."""

from pathlib import Path

from chainsched.core.errors import InputError
from chainsched.experiments.papers.lab import (
    Lab,
    best,
    mean,
    objectives,
    ranking,
    reference,
    results,
)

TITLE = "GA-PSO for mass customization"

_CASE = "paper-customization"
_TABLE_3 = {
    "ga": (116.036, 141.781, 15.3),
    "pso": (116.955, 146.293, 13),
    "ga-pso": (115.182, 133.765, 59),
}
_OPTIMA = {
    "la01": 666,
    "la06": 926,
    "la11": 1222,
    "la16": 945,
    "la21": 1046,
    "la26": 1218,
    "la31": 1784,
    "la36": 1268,
}
_TABLE_4 = {
    "ga": (678, 926, 1277, 956, 1088, 1271, 1813, 1291),
    "pso": (684, 930, 1253, 983, 1139, 1311, 1857, 1369),
    "shifting-bottleneck": (666, 926, 1222, 978, 1084, 1224, 1784, 1305),
    "ga-pso": (666, 926, 1222, 956, 1067, 1218, 1795, 1291),
}


def run(lab: Lab) -> None:
    files = {name: _find(lab.lawrence, name) for name in _OPTIMA} if lab.lawrence else None
    _orders(lab)
    if files:
        _lawrence(lab, files)
    else:
        lab.notes.append(
            "Table 4 was not run: name a folder with Lawrence's instances with --lawrence."
        )


def _find(folder: Path, name: str) -> Path:
    file = next((path for path in sorted(folder.glob("*")) if path.stem.lower() == name), None)
    if file is None:
        raise InputError(f"there is no file called {name}", file=str(folder))
    return file


def _orders(lab: Lab) -> None:
    example = [f"example:{_CASE}"]
    study = lab.study(
        "orders",
        example,
        list(_TABLE_3),
        seeds=lab.choose(8, 50),
        time_limit=10,
        target_gap=0.01,
        best_known={_CASE: 440.849725},
    )
    ours = lab.study(
        "orders-auto",
        example,
        ["auto"],
        seeds=1,
        time_limit=lab.choose(2, 10),
        prove_time=lab.choose(0, 300),
        best_known={_CASE: 440.849725},
    )
    rows, means, generations = [], {}, {}
    for row in study.summary():
        method = row["method"]
        means[method] = mean(objectives(study, _CASE, method))
        generations[method] = mean(
            result.details["converged_at"] for result in results(study, _CASE, method)
        )
        published = dict(
            zip(
                ("published best", "published mean", "published success %"),
                _TABLE_3[method],
                strict=True,
            )
        )
        measured = {
            key: row[key] and round(row[key], 2) for key in ("best", "mean", "worst", "seconds")
        }
        rows.append(
            {"method": method}
            | published
            | measured
            | {"within 1%": row["success_percent"], "converged at": generations[method]}
        )
    lab.table("Table 3", rows)
    lab.table(
        "our method on the same orders",
        [{"auto": best(ours, _CASE, "auto")} | reference(ours, _CASE)],
    )
    lab.claim("The best objective is 115.182", None, "the task graph and the weights are not given")
    lab.claim(
        "Mean objective: ga-pso < ga < pso",
        means["ga-pso"] < means["ga"] < means["pso"],
        ranking(means),
    )
    in_order = generations["pso"] < generations["ga-pso"] < generations["ga"]
    lab.claim("Generations to converge: pso < ga-pso < ga", in_order, ranking(generations))


def _lawrence(lab: Lab, files: dict[str, Path]) -> None:
    methods = [*_TABLE_4, "search"]
    study = lab.study(
        "lawrence",
        files,
        methods,
        seeds=lab.choose(1, 10),
        time_limit=lab.choose(2, 10),
        best_known=_OPTIMA,
    )
    rows = []
    for index, (name, optimum) in enumerate(_OPTIMA.items()):
        row: dict[str, object] = {"instance": name, "optimum": optimum}
        for method, published in _TABLE_4.items():
            row |= {f"{method} published": published[index], method: best(study, name, method)}
        rows.append(row | {"search": best(study, name, "search")})
    lab.table("Table 4: best makespans", rows)
    excess = {
        m: mean(
            100 * ((best(study, name, m) or 0) / optimum - 1) for name, optimum in _OPTIMA.items()
        )
        for m in _TABLE_4
    }
    lab.claim(
        "ga-pso is the best of the four on Lawrence's shops",
        excess["ga-pso"] == min(excess.values()),
        f"% above optimal: {ranking(excess)}",
    )
