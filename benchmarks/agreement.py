"""The prover alone against a peer, on random instances that are too large to enumerate.

They agree if neither's bound is above the other's solution. It exits with 1 if they ever do not.
By default it draws shops of every kind, and with --problems the papers' own problems.
With --rules, four methods run on each of its shops with a mix of the further rules.
"""

import argparse
import random
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

from common import PROVEN, answer, arguments, contradict, record, run

import chainsched
from chainsched.problems.shop.parts import REGULAR_TERMS

RULE_METHODS = ("refute", "cpsat", "exact", "search")

# Jobs, operations in each, most alternatives, and most machines in a cell.
KINDS = {
    "job": (10, 10, 1, 1),
    "flexible": (9, 6, 3, 1),
    "cells": (9, 6, 1, 2),
    "open": (6, 6, 1, 1),
    "open flexible": (7, 4, 2, 2),
    "suppliers": (9, 4, 2, 2),
}


def random_instance(kind: str, rng: random.Random) -> Any:
    jobs, steps, alternatives, machines = KINDS[kind]
    cells = [f"M{number}" for number in range(steps)]
    longest, zeros = rng.choice([9, 99, 5000]), rng.choice([0, 0, 0.15])

    def times(first: str) -> dict[str, int]:
        eligible = [first, *rng.sample(cells, rng.randrange(alternatives))]
        return {cell: rng.randint(1, longest) * (rng.random() >= zeros) for cell in eligible}

    def sizes() -> dict[str, int]:
        return {cell: rng.randint(1, machines) for cell in cells}

    revisits, latest = rng.random() < 0.3, rng.choice([0, longest])
    routes = (
        rng.choices(cells, k=steps) if revisits else rng.sample(cells, steps)
        for _ in range(jobs + rng.randint(-1, 1))
    )
    data = {
        "routing": "open" if "open" in kind else "fixed",
        "jobs": [
            {
                "name": f"J{number}",
                "release": rng.randint(0, latest),
                "operations": [{"times": times(cell)} for cell in route],
            }
            for number, route in enumerate(routes)
        ],
    }
    if kind == "suppliers":
        partial = dict(rng.sample(list(sizes().items()), steps - rng.randint(0, 1)))
        return chainsched.Suppliers.parse(data | {"suppliers": {"S1": sizes(), "S2": partial}})
    return chainsched.Shop.parse(data | {"cells": sizes()})


def floor_sizes(rng: random.Random) -> dict[str, Any]:
    """Of about 30 operations. Each rule is there with a chance of a third or so."""
    rules = {
        "families": rng.randint(2, 5),
        "shifts": rng.randint(1, 2),
        "downtime": 4,
        "unbroken": 0.3,
        "max_wait": 40,
        "assemblies": 0.3,
        "crews": rng.randint(1, 2),
        "under_way": 2,
        "machines": 2,
        "kind": "flexible",
    }
    sizes = {"jobs": rng.randint(6, 8), "cells": rng.randint(3, 5), "due_dates": rng.random()}
    sizes |= {"hour": rng.choice([15, 60]), "max_setup": rng.choice([10, 80]), "max_release": 50}
    return sizes | {key: value for key, value in rules.items() if rng.random() < 0.4}


def random_terms(rng: random.Random) -> dict[str, float]:
    terms = rng.sample(REGULAR_TERMS, rng.choice([1, 1, 2, 3]))
    return {term: rng.choice([1, 2, 0.5]) for term in terms}


def random_floor(rng: random.Random) -> chainsched.Shop:
    sizes = floor_sizes(rng)
    data = chainsched.generate("shop", seed=rng.randrange(10**6), **sizes).to_dict()
    return chainsched.Shop.parse(data | {"objective": random_terms(rng)})


def random_rules(rng: random.Random) -> chainsched.Shop:
    """A floor with a few further rules. A third have deadlines that no schedule need meet."""
    sizes = floor_sizes(rng) | {"jobs": rng.randint(5, 7), "cells": rng.randint(3, 4)}
    crews = {"crews": sizes.get("crews", 2)}
    rules: list[dict[str, Any]] = [
        {"modes": 0.4, "budgets": rng.randint(0, 2), "costs": rng.choice([0, 1, 0.25])},
        {"outside_work": 0.3, "budgets": rng.randint(0, 2), "costs": rng.choice([0, 1])},
        crews | {"crew_hours": rng.randint(6, 16)},
        crews | {"absences": 3},
        {"earliness": rng.choice([0.2, 1])},
        {"blocking": rng.choice([0.3, 1])},
        {"no_wait": True},
        {"longest_waits": 0.4},
        {"step_releases": 0.2},
        {"deadlines": 0.6},
        {"pins": 0.15},
        {"links": 0.6},
        {"permutation": True, "kind": "flow", "machines": 1},
    ]
    for index in sorted(rng.sample(range(len(rules)), rng.randint(1, 5))):
        sizes |= rules[index]
    if "permutation" in sizes and "outside_work" in sizes:
        sizes["modes"] = sizes.pop("outside_work")
    sizes["slack"] = rng.choice([0, 0.3, 1])
    if tight := rng.random() < 1 / 3:
        sizes["deadlines"] = 1
    data = chainsched.generate("shop", seed=rng.randrange(10**6), **sizes).to_dict()
    for job in data["jobs"] if tight else ():
        job["deadline"] = round(job["deadline"] * rng.uniform(0.8, 1.2))
    kept = {term: rate for term, rate in data["objective"].items() if term not in REGULAR_TERMS}
    return chainsched.Shop.parse(data | {"objective": random_terms(rng) | kept})


def random_negotiation(rng: random.Random) -> chainsched.Negotiation:
    sizes = {"jobs": rng.randint(8, 10), "due_dates": rng.choice(["spread", "paper"])}
    data = chainsched.generate("negotiation", rng.randrange(10**6), **sizes).to_dict()
    data["rates"] = {
        "manufacturer": rng.choice([0, 0.1, 0.5, 1, 3]),
        "distributor": rng.choice([0.3, 1, 1, 2]),
    }
    # Coarse times make ties and zeros, and unequal sides move the bottleneck.
    grain, unit = rng.choice([1, 1, 15]), random_unit(rng)
    factors = {key: rng.choice([1, 1, 2]) for key in ("make", "distribute", "due")}
    weights = rng.choice([(1,), (1, 2, 3), (0, 0.5, 1.25, 7)])
    for job in data["jobs"]:
        job |= {key: round(job[key] * by // grain * unit, 2) for key, by in factors.items()}
        job["weight"] = rng.choice(weights)
    return chainsched.Negotiation.parse(data)


def random_customization(rng: random.Random) -> chainsched.Customization:
    orders, tasks = rng.choice([(3, 7), (4, 6), (5, 4), (5, 5), (6, 3), (7, 2)])
    sizes = {"orders": orders, "tasks": tasks, "resources": rng.randint(4, 8)}
    sizes |= {"options": rng.randint(1, 3), "slack": rng.choice([0.3, 0.6, 1.2, 2])}
    data = chainsched.generate("customization", rng.randrange(10**6), **sizes).to_dict()
    data["holding_rate"] = rng.choice([0, 0.005, 0.005, 0.05])
    data["weights"] = {
        "cost": rng.choice([0, 0.1, 0.1, 1]),
        "makespan": rng.choice([0, 1, 1, 2.5]),
        "tardiness": rng.choice([0, 1, 10, 10]),
    }
    unit, zeros, overdue = random_unit(rng), rng.choice([0, 0, 0.1]), rng.choice([0, 0, 0, 20])
    for order in data["orders"]:
        order["due"] = round((order["due"] - overdue) * unit, 2)
        for option in (option for task in order["tasks"] for option in task["options"].values()):
            option["time"] = round(option["time"] * unit, 2) * (rng.random() >= zeros)
    return chainsched.Customization.parse(data)


def random_multiplant(rng: random.Random) -> chainsched.Multiplant:
    sizes = {"orders": rng.randint(11, 15), "plants": rng.randint(1, 4)}
    sizes |= {"resources": rng.randint(1, 3), "horizon": rng.randint(10, 24)}
    sizes |= {"tightness": rng.choice([0.4, 0.5, 0.6, 0.7, 0.8])}
    data = chainsched.generate("multiplant", rng.randrange(10**6), **sizes).to_dict()
    data["rates"] = {
        "earliness": rng.choice([0, 0.02, 0.02, 0.1]),
        "tardiness": rng.choice([0, 0.05, 0.05, 1]),
        "transport": rng.choice([0, 0.01, 0.125]),
    }
    # Its times are whole periods, so the decimals go into the loads.
    unit, swing, barred = random_unit(rng), rng.choice([0, 0, 3]), rng.choice([0, 0, 0.3])
    for capacities in data["plants"].values():
        for resource, usual in capacities.items():
            by_period = (usual + rng.randint(-swing, swing) for _ in range(data["horizon"]))
            capacities[resource] = [round(capacity * unit, 2) for capacity in by_period]
    for order in data["orders"]:
        plants = [plant for plant in order["options"] if rng.random() >= barred] or ["F1"]
        order["options"] = {plant: order["options"][plant] for plant in plants}
        for load in (option["load"] for option in order["options"].values()):
            load |= {key: [round(need * unit, 2) for need in needs] for key, needs in load.items()}
    return chainsched.Multiplant.parse(data)


def random_suppliers(rng: random.Random) -> chainsched.Suppliers:
    sizes = {"jobs": rng.randint(8, 9), "suppliers": rng.randint(2, 3), "cells": rng.randint(3, 4)}
    sizes |= {"machines": rng.choice([1, 1, 2]), "max_time": rng.choice([9, 99, 5000])}
    sizes |= {"kind": rng.choice(["flow", "flow", "job", "flexible", "open"])}
    data = chainsched.generate("suppliers", rng.randrange(10**6), **sizes).to_dict()
    unit, zeros = random_unit(rng), rng.choice([0, 0, 0.15])
    latest = rng.choice([0, 0, sizes["max_time"]])
    for job in data["jobs"]:
        job["release"] = round(rng.randint(0, latest) * unit, 2)
        for times in (operation["times"] for operation in job["operations"]):
            times |= {c: round(t * unit, 2) * (rng.random() >= zeros) for c, t in times.items()}
    return chainsched.Suppliers.parse(data)


def random_unit(rng: random.Random) -> float:
    """Half of the instances have decimals."""
    return rng.choice([1, 1, 1, 0.1, 0.25, 0.37])


# How to draw an instance, and the peer that proves it sooner.
PROBLEMS = {
    "negotiation": (random_negotiation, "exact"),
    "customization": (random_customization, "cpsat"),
    "multiplant": (random_multiplant, "cpsat"),
    "suppliers": (random_suppliers, "cpsat"),
}


def measure_problem(problem: str, options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Each instance has a generator of its own, so that --first can draw any one again."""
    draw, peer = PROBLEMS[problem]
    for number in range(options.first, options.first + (options.count or 200)):
        instance = draw(random.Random(f"{options.seed} {number}"))
        both = ours, theirs = [answer(instance, method, options) for method in ("refute", peer)]
        if contradict(both) or ours.fault or theirs.fault:
            outcome = "disagree"
        else:
            outcome = "agree" if ours.status in PROVEN and theirs.status in PROVEN else "undecided"
        yield (
            {"number": number, "outcome": outcome}
            | {f"our_{key}": value for key, value in ours._asdict().items()}
            | {f"their_{key}": value for key, value in theirs._asdict().items()}
        )


def compare_problems(options: argparse.Namespace) -> bool:
    """Whether there was any disagreement."""
    lines, disagreements = [], 0
    for problem in options.problems or PROBLEMS:
        rows = record(f"agreement-{problem}", measure_problem(problem, options))
        outcomes = Counter(row["outcome"] for row in rows)
        ours = Counter(row["our_status"] for row in rows)
        disagreements += outcomes["disagree"]
        lines.append(
            f"== {problem}, against {PROBLEMS[problem][1]}: {outcomes['agree']} agree, "
            f"{outcomes['disagree']} disagree, {outcomes['undecided']} undecided; "
            f"refute: {', '.join(f'{count} {status}' for status, count in ours.most_common())}"
        )
    print(*lines, sep="\n")
    return disagreements > 0


def measure_rules(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for number in range(options.first, options.first + (options.count or 200)):
        shop = random_rules(random.Random(f"{options.seed} {number}"))
        answers = {method: answer(shop, method, options) for method in RULE_METHODS}
        agree = not (contradict(answers.values()) or any(each.fault for each in answers.values()))
        yield {"number": number, "agree": agree} | {
            f"{method}_{key}": getattr(found, key)
            for method, found in answers.items()
            for key in ("status", "objective", "bound", "fault")
        }


def compare_rules(options: argparse.Namespace) -> bool:
    """Whether there was any disagreement."""
    rows = record("agreement-rules", measure_rules(options))
    twice = sum(sum(row[f"{m}_status"] in PROVEN for m in RULE_METHODS) > 1 for row in rows)
    agree = sum(row["agree"] for row in rows)
    print(f"== {agree} of {len(rows)} agree; {twice} are proven by more than one method")
    for method in RULE_METHODS:
        statuses = Counter(row[f"{method}_status"] for row in rows).most_common()
        print(f"== {method}: {', '.join(f'{count} {status}' for status, count in statuses)}")
    return agree < len(rows)


def measure(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    rng = random.Random(options.seed)
    for number in range(options.count or 500):
        kind = "floor" if options.floors else list(KINDS)[number % len(KINDS)]
        instance = random_floor(rng) if options.floors else random_instance(kind, rng)
        both = ours, theirs = [run(instance, method, options) for method in ("refute", "cpsat")]
        agree = max(each.bound or 0 for each in both) <= min(each.objective or 0 for each in both)
        faults = {"refuted_bounds", "solver_error"} & {*ours.details, *theirs.details}
        yield {
            "kind": kind,
            "ours": ours.objective,
            "source": ours.details["bound_source"],
            "theirs": theirs.objective,
            "both_proven": ours.status == theirs.status == "optimal",
            "agree": agree and not faults,
        }


def main() -> None:
    parser = arguments(__doc__, seconds=3)
    parser.add_argument("--count", type=int, help="500 shops, or 200 of each problem")
    parser.add_argument("--floors", action="store_true", help="shops with the keys of the floor")
    parser.add_argument("--rules", action="store_true", help="200 shops with the further rules")
    parser.add_argument("--problems", nargs="*", choices=PROBLEMS, help="all four if none is named")
    parser.add_argument("--first", type=int, default=0, help="the number of the first instance")
    options = parser.parse_args()
    if options.rules:
        sys.exit(compare_rules(options))
    if options.problems is not None:
        sys.exit(compare_problems(options))
    rows = record("agreement" + "-floors" * options.floors, measure(options))
    agree, both = (sum(row[key] for row in rows) for key in ("agree", "both_proven"))
    refuted = sum(row["source"] == "refutation" for row in rows)
    print(f"== {agree} of {len(rows)} agree; both prove {both}; {refuted} bounds are refutations")
    sys.exit(agree < len(rows))


if __name__ == "__main__":
    main()
