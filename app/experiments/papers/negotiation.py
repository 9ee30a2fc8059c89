"""Paper E's Tables 1 and 2 and Figures 4 to 6, on instances from its generator."""

from typing import Any

import numpy as np

from chainsched.api.generating import generate
from chainsched.experiments.comparison import Comparison
from chainsched.experiments.papers.lab import Lab, best, mean, ranking, reference, results
from chainsched.heuristics.negotiation.protocol.manufacturer import Manufacturer

TITLE = "negotiated scheduling of a manufacturer and a distributor"

_PUBLISHED_IM = {
    20: (21.62, 25.07, 12.80),
    40: (6.62, 15.99, 23.38),
    60: (17.54, 22.31, 17.01),
    80: (19.94, 21.51, 14.03),
    100: (14.64, 17.59, 15.02),
    150: (13.72, 18.65, 16.82),
    200: (18.29, 16.08, 16.89),
}
_ALGORITHMS = ("coevolution", "ga", "pso", "aco")


def run(lab: Lab) -> None:
    deadlines = np.array([9.0, 5.0, 6.0])
    dds, smith = (Manufacturer([1, 3, 2], 1, rule).quote(deadlines) for rule in ("dds", "smith"))
    lab.claim(
        "Theorem 4: DDS is optimal",
        dds == smith,
        f"times 1, 3, 2 and deadlines 9, 5, 6: {dds:g} against {smith:g}",
    )
    sizes = lab.choose((20, 30), tuple(_PUBLISHED_IM))
    _improvements(lab)
    _estimates(lab)
    instances = {f"{jobs} jobs": generate("negotiation", jobs=jobs) for jobs in sizes}
    _algorithms(lab, instances, "the stall rule", {}, lab.choose(3, 30))
    _algorithms(lab, instances, "equal time", {"stall": None}, lab.choose(0.7, 10))


def _proposal(study: Comparison, instance: str, method: str) -> float:
    """The mean of the method's own best proposals, even where the baseline was better."""
    found = (result.details.get("best_proposal") for result in results(study, instance, method))
    return mean(cost for cost in found if cost is not None)


def _improvements(lab: Lab) -> None:
    shapes = [
        (jobs, copy)
        for jobs in lab.choose((20, 40), tuple(_PUBLISHED_IM))
        for copy in range(lab.choose(1, 3))
    ]
    for rule in ("spread", "paper"):
        instances = {
            f"{jobs}_{copy + 1}": generate("negotiation", copy, jobs=jobs, due_dates=rule)
            for jobs, copy in shapes
        }
        study = lab.study(
            f"deals-{rule}",
            instances,
            ["coevolution"],
            seeds=lab.choose(1, 10),
            time_limit=lab.choose(3, 30),
        )
        ours = lab.study(
            f"deals-{rule}-auto", instances, ["auto"], seeds=1, time_limit=lab.choose(1, 10)
        )
        rows: list[dict[str, Any]] = []
        for name, (jobs, copy) in zip(instances, shapes, strict=True):
            deal, joint = (own.best_result(name) for own in (study, ours))
            assert deal and joint
            rows.append(
                {
                    "instance": name,
                    "published Im": _PUBLISHED_IM[jobs][copy],
                    "sequential": deal.details["baseline"],
                    "coevolution": deal.objective,
                }
                | {key: round(deal.details[key], 2) for key in ("Im", "ImM", "ImD")}
                | {"auto": best(ours, name, "auto"), "auto Im": round(joint.details["Im"], 2)}
                | reference(ours, name)
            )
        lab.table(f"Tables 1 and 2, with {rule} due dates", rows)
        gains = {key: mean(row[key] for row in rows) for key in ("Im", "auto Im")}
        lab.claim(
            f"Negotiating saves 6.62% or more on average ({rule} due dates)",
            gains["Im"] >= 6.62,
            f"mean Im {gains['Im']:g}% (auto {gains['auto Im']:g}%; published 17.41%)",
        )


def _estimates(lab: Lab) -> None:
    instances = {
        f"{jobs} jobs": generate("negotiation", jobs=jobs) for jobs in lab.choose((20,), (40, 80))
    }
    factors = lab.choose((1.0, 1.3, 1.7), (1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7))
    methods: dict[str, Any] = {f"xi {xi}": ("coevolution", {"xi": xi}) for xi in factors}
    methods["literal"] = ("coevolution", {"evaluation": "literal"})
    study = lab.study(
        "estimates", instances, methods, seeds=lab.choose(1, 10), time_limit=lab.choose(3, 30)
    )
    costs = {
        name: {method: _proposal(study, name, method) for method in methods} for name in instances
    }
    baselines = {name: results(study, name, "literal")[0].details["baseline"] for name in instances}
    lab.table(
        "Figure 4: the best proposal by estimate",
        ({"instance": n, "sequential": baselines[n]} | costs[n] for n in instances),
    )
    rising = all(own["xi 1.0"] < own["xi 1.3"] < own["xi 1.7"] for own in costs.values())
    lab.claim("The cost rises with xi", rising, "see Figure 4")
    ratio = mean(100 * (costs[name]["literal"] / baselines[name] - 1) for name in instances)
    lab.claim(
        "The evaluation as printed beats not negotiating",
        ratio < 0,
        f"it costs {ratio:+g}% against the baseline",
    )


def _algorithms(
    lab: Lab, instances: dict[str, Any], rule: str, settings: dict[str, Any], seconds: float
) -> None:
    methods = {name: (name, settings) for name in _ALGORITHMS}
    methods["no merging"] = ("coevolution", settings | {"merge": False})
    study = lab.study(
        rule.replace(" ", "-"), instances, methods, seeds=lab.choose(1, 10), time_limit=seconds
    )
    costs = {
        name: {method: _proposal(study, name, method) for method in methods} for name in instances
    }
    lab.table(
        f"Figures 5 and 6, under {rule}", ({"instance": name} | own for name, own in costs.items())
    )
    excess = {
        m: mean(100 * (own[m] / min(own.values()) - 1) for own in costs.values()) for m in methods
    }
    four = {name: excess[name] for name in _ALGORITHMS}
    in_order = four["coevolution"] < four["ga"] < four["pso"] < four["aco"]
    lab.claim(
        f"coevolution < ga < pso < aco, under {rule}",
        in_order,
        f"% above the best: {ranking(four)}",
    )
    helps = excess["coevolution"] < excess["no merging"]
    lab.claim(
        f"Merge and split helps, under {rule}",
        helps,
        f"% above the best: {excess['coevolution']:g} with, {excess['no merging']:g} without",
    )
