"""Paper E's Tables 1 and 2 and Figures 4 to 6, on instances from its generator."""

from itertools import pairwise
from typing import Any

import numpy as np

from chainsched.api.generating import generate
from chainsched.experiments.comparison import Comparison
from chainsched.experiments.papers.lab import (
    Instances,
    Lab,
    design,
    mean,
    objectives,
    ranking,
    results,
)
from chainsched.experiments.papers.verdicts import lower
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
_LEAST_IM, _MEAN_IM = 6.62, 17.41
_DUE_DATES = ("spread", "paper")
_PROVABLE_JOBS = 60  # Beyond this, an attempt at a proof would mostly use its time in vain.
_ALGORITHMS = ("coevolution", "ga", "pso", "aco")
# Other constants for what the paper leaves out. The first are the defaults.
_COMPETITIONS = {
    "step 0.1, nudge 1.01, swing 1.05": {},
    "step 0.1, nudge 1.002, swing 1.01": {"nudge": 1.002, "swing": 1.01},
    "step 0.1, nudge 1.1, swing 2": {"nudge": 1.1, "swing": 2},
    "step 0.4, nudge 1.01, swing 1.05": {"step": 0.4},
    "step 1, nudge 1.1, swing 2": {"step": 1, "nudge": 1.1, "swing": 2},
}

Costs = dict[str, list[float]]
"""For each method, a figure for each instance."""


def run(lab: Lab) -> None:
    deadlines = np.array([9.0, 5.0, 6.0])
    dds, smith = (Manufacturer([1, 3, 2], 1, rule).quote(deadlines) for rule in ("dds", "smith"))
    lab.fact(
        "Theorem 4: DDS is optimal",
        dds == smith,
        f"times 1, 3, 2 and deadlines 9, 5, 6: {dds:g} against {smith:g}",
    )
    _find_references(lab)
    for rule in _DUE_DATES:
        _improvements(lab, rule)
    _estimates(lab)
    _algorithms(lab, "the stall rule", {}, lab.choose(2, 8))
    _algorithms(lab, "equal time", {"stall": None}, lab.choose(0.7, 4))
    _sensitivity(lab)


def _instances(sizes: tuple[int, ...], copies: int, rule: str = "spread") -> Instances:
    return {
        f"{jobs}_{copy + 1}": generate("negotiation", copy, jobs=jobs, due_dates=rule)
        for jobs in sizes
        for copy in range(copies)
    }


def _paper_sized(lab: Lab, rule: str = "spread") -> Instances:
    return _instances(lab.choose((20,), tuple(_PUBLISHED_IM)), lab.choose(1, 3), rule)


def _for_estimates(lab: Lab) -> Instances:
    return _instances(lab.choose((20,), (40, 80)), lab.choose(1, 4))


def _find_references(lab: Lab) -> None:
    sets = [("spread", _for_estimates(lab)), *((r, _paper_sized(lab, r)) for r in _DUE_DATES)]
    instances = {f"{name}, {rule}": each[name] for rule, each in sets for name in each}
    small = {name: i for name, i in instances.items() if _jobs_in(name) <= _PROVABLE_JOBS}
    lab.find_references("small-auto", small, seconds=2, prove_time=lab.choose(5, 30))
    lab.find_references("large-auto", instances, seconds=3, prove_time=0)


def _jobs_in(name: str) -> int:
    return int(name.partition("_")[0])


def _proposals(study: Comparison) -> Costs:
    """By instance, each method's own best in percent of the baseline, even where that is better."""

    def share(instance: str, method: str) -> float:
        runs = (result.details for result in results(study, instance, method))
        return mean(
            100 * details["best_proposal"] / details["baseline"]
            for details in runs
            if details.get("best_proposal")
        )

    return {method: [share(name, method) for name in study.references] for method in study.methods}


def _by_instance(study: Comparison, costs: Costs) -> list[dict[str, Any]]:
    rows = enumerate(study.references)
    return [{"instance": name} | {m: cost[at] for m, cost in costs.items()} for at, name in rows]


def _improvements(lab: Lab, rule: str) -> None:
    instances = _paper_sized(lab, rule)
    methods = {
        "exact times": "coevolution",
        "paper's estimate": ("coevolution", {"estimate": "distribute"}),
    }
    study = lab.study(
        f"deals-{rule}", instances, methods, seeds=lab.choose(1, 2), time_limit=lab.choose(2, 8)
    )
    ours = lab.study(
        f"deals-{rule}-estimate", instances, ["estimate"], seeds=1, time_limit=lab.choose(1, 2)
    )
    studies = dict.fromkeys(methods, study) | {"estimate": ours}

    def saving(name: str, costs: list[float]) -> float:
        """Against the longer study's baseline, which a short limit would weaken."""
        baseline = results(study, name, "exact times")[0].details["baseline"]
        return mean(max(0, 100 * (1 - cost / baseline)) for cost in costs or [baseline])

    savings = {
        method: [saving(name, objectives(runs, name, method)) for name in instances]
        for method, runs in studies.items()
    }
    published = [_PUBLISHED_IM[_jobs_in(name)][int(name[-1]) - 1] for name in instances]
    rows = _by_instance(study, {"published": published} | savings)
    for row, (name, instance) in zip(rows, instances.items(), strict=True):
        value, kind = lab.about(instance).reference
        row |= {"reference": value and saving(name, [value]), "reference is": kind}
    lab.table(f"Table 1: Im, with {rule} due dates", rows)
    knowledge = ("the making times known", "the paper's estimate")
    for method, knowing in zip(methods, knowledge, strict=True):
        also = f" (our estimate {mean(savings['estimate']):g}%)" * (method == "exact times")
        for published_im, how in ((_LEAST_IM, "or more"), (_MEAN_IM, "on average")):
            lab.tested(
                f"Negotiating saves {published_im}% {how}, with {rule} due dates and {knowing}",
                lower(([published_im] * len(instances), savings[method]), paired=True),
                f"mean Im {mean(savings[method]):g}%, least {min(savings[method]):.2f}%{also}",
                design(study),
            )


def _estimates(lab: Lab) -> None:
    factors = (1.0, 1.3, 1.7)
    methods: dict[str, Any] = {f"xi {xi}": ("coevolution", {"xi": xi}) for xi in factors}
    methods["literal"] = ("coevolution", {"evaluation": "literal"})
    instances = _for_estimates(lab)
    study = lab.study("estimates", instances, methods, seeds=1, time_limit=lab.choose(2, 8))
    costs = _proposals(study)
    lab.table("Figure 4: the best proposal, in percent of the baseline", _by_instance(study, costs))
    rising = [costs[f"xi {xi}"] for xi in factors]
    lab.tested(
        "The cost rises with xi",
        lower(*pairwise(rising), paired=True),
        f"% of the baseline: {', '.join(f'{mean(row):g}' for row in rising)} for xi = 1, 1.3, 1.7",
        design(study),
    )
    lab.tested(
        "The evaluation as printed beats not negotiating",
        lower((costs["literal"], [100] * len(instances)), paired=True),
        f"it costs {mean(costs['literal']):g}% of the baseline",
        design(study),
    )


def _algorithms(lab: Lab, rule: str, settings: dict[str, Any], seconds: float) -> None:
    methods = {name: (name, settings) for name in _ALGORITHMS}
    methods["no merging"] = ("coevolution", settings | {"merge": False})
    instances = _paper_sized(lab)
    study = lab.study(rule.replace(" ", "-"), instances, methods, seeds=1, time_limit=seconds)
    costs = _proposals(study)
    lab.table(f"Figures 5 and 6: percent of the baseline, under {rule}", _by_instance(study, costs))
    means = {method: mean(shares) for method, shares in costs.items()}
    lab.tested(
        f"coevolution < ga < pso < aco, under {rule}",
        lower(*pairwise(costs[name] for name in _ALGORITHMS), paired=True),
        f"% of the baseline: {ranking({name: means[name] for name in _ALGORITHMS})}",
        design(study),
    )
    lab.tested(
        f"Merge and split helps, under {rule}",
        lower((costs["coevolution"], costs["no merging"]), paired=True),
        f"% of the baseline: {means['coevolution']:g} with, {means['no merging']:g} without",
        design(study),
    )


def _sensitivity(lab: Lab) -> None:
    methods: dict[str, Any] = {
        name: ("coevolution", constants) for name, constants in _COMPETITIONS.items()
    } | {"ga": ("ga", {})}
    instances = _instances(lab.choose((20,), (20, 40, 60)), lab.choose(1, 3))
    study = lab.study("constants", instances, methods, seeds=1, time_limit=lab.choose(2, 8))
    costs, rows = _proposals(study), []
    for method in methods:
        runs = [result.details for name in instances for result in results(study, name, method)]
        keys = [key for key in ("coexistence", "merges") if runs and key in runs[0]]
        means = {key: mean(details[key] for details in runs) for key in keys}
        rows.append({"constants": method, "% of the baseline": mean(costs[method])} | means)
    lab.table(f"sensitivity to our constants ({design(study)})", rows)
