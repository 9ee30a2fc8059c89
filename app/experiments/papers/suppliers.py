"""Paper A's example: two suppliers with twelve jobs each."""

from chainsched.api.verifying import verify
from chainsched.experiments.papers.lab import Lab, best, design, mean, objectives, results
from chainsched.experiments.papers.verdicts import mostly
from chainsched.formats.reading import read
from chainsched.problems.shop import Shop, ShopSolution
from chainsched.problems.suppliers.checker import imbalance

TITLE = "collaborative scheduling over machine cells"

_PUBLISHED = {"paper-omc-p1": 1326, "paper-omc-p2": 1027, "paper-suppliers": 1177}
_MOVED_JOB = 7  # The paper's job 8, counted from 0.
_TABLE_3_STARTS = (
    (0, 438, 542, 720, 1010),
    (42, 84, 374, 682, 769),
    (84, 254, 326, 391, 490),
    (206, 260, 424, 492, 582),
    (0, 327, 454, 675, 885),
    (0, 98, 391, 455, 525),
    (160, 326, 395, 582, 675),
    (101, 176, 254, 374, 441),
    (169, 256, 329, 525, 682),
    (98, 279, 525, 659, 957),
    (0, 101, 279, 760, 812),
)


def table_3() -> tuple[Shop, ShopSolution]:
    """Supplier 1 without job 8. The table names no machines, so each is the first free one."""
    whole = read("example:paper-omc-p1")
    shop = whole.model_copy(update={"jobs": whole.jobs[:_MOVED_JOB] + whole.jobs[_MOVED_JOB + 1 :]})
    visits = [
        (start, job.name, step, *next(iter(operation.times.items())))
        for job, starts in zip(shop.jobs, _TABLE_3_STARTS, strict=True)
        for step, (operation, start) in enumerate(zip(job.operations, starts, strict=True), 1)
    ]
    free = {cell: [0] * machines for cell, machines in shop.cells.items()}
    rows = []
    for start, job, step, cell, time in sorted(visits):
        machine = free[cell].index(min(free[cell]))
        free[cell][machine] = start + time
        place = {"job": job, "step": step, "cell": cell, "machine": machine + 1}
        rows.append(place | {"start": start, "end": start + time})
    return shop, ShopSolution.parse({"operations": rows})


def run(lab: Lab) -> None:
    seeds = lab.choose(6, 30)
    examples = {name: read(f"example:{name}") for name in _PUBLISHED}
    lab.find_references("auto", examples, seconds=10, prove_time=10)
    together = {"paper-suppliers": examples["paper-suppliers"]}
    alone = {name: shop for name, shop in examples.items() if name not in together}
    shops = lab.study("shops", alone, ["two-layer-ga"], seeds=seeds, time_limit=10)
    joint = lab.study("suppliers", together, ["rebalance"], seeds=seeds, time_limit=10)
    rows = [
        {
            "instance": name,
            "published": _PUBLISHED[name],
            "paper's method": method,
            "best": best(study, name, method),
            "mean": mean(objectives(study, name, method)),
        }
        | lab.about(examples[name]).columns()
        for study, method in ((shops, "two-layer-ga"), (joint, "rebalance"))
        for name in study.references
    ]
    lab.table("makespans", rows)

    samples = {name: objectives(shops, name, "two-layer-ga") for name in shops.references}
    reached = sum(value <= _PUBLISHED[name] for name, runs in samples.items() for value in runs)
    means = " and ".join(f"{mean(runs):g}" for runs in samples.values())
    evidence = f"in {reached} of {2 * seeds} runs, with means {means}"
    lab.tested("The GA reaches 1326 and 1027", mostly(reached, 2 * seeds), evidence, design(shops))
    spread = imbalance([1326, 1027])
    lab.fact(
        "1326 and 1027 differ by 12.4%",
        round(100 * spread, 1) == 12.4,
        f"equation (2) gives {spread:.1%}",
    )
    rebalanced = results(joint, "paper-suppliers", "rebalance")
    balanced = sum(result.details["balanced"] for result in rebalanced)
    test, evidence = mostly(balanced, seeds), f"in {balanced} of {seeds} runs"
    lab.tested("Moving jobs brings the imbalance below 4%", test, evidence, design(joint))
    checked = verify(*table_3())
    lab.fact(
        "Table 3 is feasible, with makespan 1177",
        checked.objective == 1177,
        f"the checker gives {checked.objective}",
    )
    value, kind = lab.about(examples["paper-suppliers"]).reference
    lab.untestable(
        "The result is satisfactory",
        f"it gives no criterion; 1177 is {1177 / (value or 1) - 1:.0%} above the {kind} of {value}",
    )
