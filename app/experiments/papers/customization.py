"""Paper B's Table 3 (the six orders) and Table 4 (Lawrence's job shops)."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from chainsched.core.errors import InputError
from chainsched.experiments.comparison import Comparison
from chainsched.experiments.papers.lab import (
    Instances,
    Lab,
    best,
    design,
    mean,
    objectives,
    ranking,
    results,
)
from chainsched.experiments.papers.verdicts import lower
from chainsched.formats.benchmarks import PREFIX, has_benchmark
from chainsched.formats.reading import read

TITLE = "GA-PSO for mass customization"

_CASE = "paper-customization"
_SUCCESS_GAP = 0.01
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
    files: dict[str, Any] = {name: PREFIX + name for name in _OPTIMA if has_benchmark(name)}
    if lab.lawrence:
        files = {name: _find(lab.lawrence, name) for name in _OPTIMA}
    _orders(lab)
    if files:
        _lawrence(lab, {name: read(file) for name, file in files.items()})
    else:
        lab.notes.append(
            "Table 4 was not run: install job_shop_lib, or name a folder with Lawrence's "
            "instances with --lawrence."
        )


def _find(folder: Path, name: str) -> Path:
    file = next((path for path in sorted(folder.glob("*")) if path.stem.lower() == name), None)
    if file is None:
        raise InputError(f"there is no file called {name}", file=str(folder))
    return file


def _with_both_decoders() -> dict[str, Any]:
    appending = {f"{name}, appending": (name, {"decoder": "append"}) for name in _TABLE_3}
    return {name: name for name in _TABLE_3} | appending


def _orders(lab: Lab) -> None:
    example = {_CASE: read(f"example:{_CASE}")}
    lab.find_references("orders-auto", example, lab.choose(2, 10), prove_time=lab.choose(5, 30))
    study = lab.study(
        "orders",
        example,
        _with_both_decoders(),
        seeds=lab.choose(5, 50),
        time_limit=10,
        target_gap=_SUCCESS_GAP,
    )
    known = lab.about(example[_CASE])
    costs = {method: objectives(study, _CASE, method) for method in study.methods}
    generations = {m: _generations_to_succeed(study, m, known.best or 0) for m in study.methods}
    titles = ("published best", "published mean", "published success %")
    lab.table(
        "Table 3",
        (
            {"method": row["method"]}
            | dict(zip(titles, _TABLE_3.get(row["method"], ()), strict=False))
            | {key: row[key] and round(row[key], 2) for key in ("best", "mean", "worst", "seconds")}
            | {"within 1%": row["success_percent"]}
            | {"converged at": mean(needed) if (needed := generations[row["method"]]) else None}
            for row in study.summary()
        ),
    )
    lab.table("our method on the same orders", [known.columns()])
    lab.untestable("The best objective is 115.182", "the task graph and the weights are not given")
    lab.tested(
        "Mean objective: ga-pso < ga < pso",
        lower((costs["ga-pso"], costs["ga"]), (costs["ga"], costs["pso"])),
        ranking({method: mean(costs[method]) for method in _TABLE_3}),
        design(study),
    )
    counts = (
        f"{m} {mean(needed):g} in {len(needed)}" if (needed := generations[m]) else f"{m} in none"
        for m in _TABLE_3
    )
    lab.tested(
        "Generations of successful runs: pso < ga-pso < ga",
        lower(*pairwise(generations[method] for method in ("pso", "ga-pso", "ga"))),
        ", ".join(counts),
        design(study),
    )


def _generations_to_succeed(study: Comparison, method: str, reference: float) -> list[float]:
    return [
        result.details["converged_at"]
        for result in results(study, _CASE, method)
        if (result.objective or 0) <= (1 + _SUCCESS_GAP) * reference
    ]


def _lawrence(lab: Lab, shops: Instances) -> None:
    lab.find_references("lawrence-auto", shops, 2, lab.choose(2, 30), published=_OPTIMA)
    study = lab.study(
        "lawrence", shops, list(_TABLE_3), seeds=lab.choose(1, 50), time_limit=lab.choose(2, 10)
    )
    once = _with_both_decoders() | {name: name for name in ("shifting-bottleneck", "search")}
    others = lab.study("lawrence-once", shops, once, seeds=1, time_limit=2)
    bests = {
        m: [best(study if m in _TABLE_3 else others, n, m) or 0 for n in _OPTIMA]
        for m in (*_TABLE_4, "search")
    }
    rows = []
    for index, (name, optimum) in enumerate(_OPTIMA.items()):
        row: dict[str, object] = {"instance": name, "optimum": optimum}
        for method, published in _TABLE_4.items():
            row |= {f"{method} published": published[index], method: bests[method][index]}
        rows.append(row | {"search": bests["search"][index]})
    lab.table("Table 4: best makespans", rows)
    lab.table(
        "single runs on Lawrence's shops",
        (
            {"method": row["method"], "% above optimal": row["deviation_percent"]}
            for row in others.overall()
        ),
    )
    excess = {
        method: [
            100 * (makespan / optimum - 1)
            for makespan, optimum in zip(bests[method], _OPTIMA.values(), strict=True)
        ]
        for method in _TABLE_4
    }
    lab.tested(
        "ga-pso is the best of the four on Lawrence's shops",
        lower(*((excess["ga-pso"], excess[m]) for m in _TABLE_4 if m != "ga-pso"), paired=True),
        f"best runs, % above optimal: {ranking({m: mean(gaps) for m, gaps in excess.items()})}",
        design(study),
    )
