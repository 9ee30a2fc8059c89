"""Checks that each job is made at one supplier, and each supplier's schedule as a shop's."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from chainsched.core.scale import Scale
from chainsched.core.verdict import Verdict
from chainsched.problems.overlaps import overtakings
from chainsched.problems.shop.checker import find_violations, makespan, timed_label
from chainsched.problems.shop.instance import time_scale
from chainsched.problems.shop.parts import floor_keys_of
from chainsched.problems.shop.terms import Terms
from chainsched.problems.suppliers.instance import Suppliers
from chainsched.problems.suppliers.solution import SuppliedOperation, SuppliersSolution


def imbalance(makespans: Collection[float]) -> float:
    """Paper A's equation (2)."""
    largest = max(makespans)
    return (largest - min(makespans)) / largest if largest else 0.0


def check(instance: Suppliers, solution: SuppliersSolution) -> Verdict:
    rows: dict[str, list[SuppliedOperation]] = defaultdict(list)
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for row in solution.operations:
        rows[row.supplier].append(row)
        places[row.job][row.supplier] = None
    scale = time_scale(instance.jobs)
    if violations := tuple(_violations(instance, rows, places, scale)):
        return Verdict(violations=violations)

    makespans = {name: makespan(rows[name], scale) for name in instance.suppliers}
    transfers = [
        {"job": job.name, "from": job.supplier, "to": next(iter(places[job.name]))}
        for job in instance.jobs
        if job.supplier is not None and job.supplier not in places[job.name]
    ]
    spread = imbalance(makespans.values())
    details = {
        "makespans": makespans,
        "imbalance": spread,
        "tolerance": instance.tolerance,
        "balanced": spread < instance.tolerance,
        "transfers": transfers,
    }
    if any(floor_keys_of(instance.jobs)):
        any_order = instance.routing == "open"
        details |= Terms(instance.jobs, solution.operations, scale, any_order=any_order).details()
    return Verdict(max(makespans.values()), (), details, (round(spread, 12), len(transfers)))


def _violations(
    instance: Suppliers,
    rows: dict[str, list[SuppliedOperation]],
    places: dict[str, dict[str, None]],
    scale: Scale,
) -> Iterator[str]:
    for job in instance.jobs:
        names = " and ".join(f'"{name}"' for name in places[job.name])
        if len(places[job.name]) != 1:
            yield f'job "{job.name}" is ' + (f"split between {names}" if names else "missing")
    for name, supplied in rows.items():
        if name not in instance.suppliers:
            yield f'supplier "{name}", which has job "{supplied[0].job}", is not in the instance'
            continue
        jobs = [job for job in instance.jobs if name in places[job.name]]
        cells = instance.suppliers[name]
        for violation in chain(
            find_violations(jobs, cells, instance.routing, supplied, scale),
            _overtaking(supplied, scale) if instance.permutation else (),
        ):
            yield f'at supplier "{name}", {violation}'


def _overtaking(rows: Sequence[SuppliedOperation], scale: Scale) -> Iterator[str]:
    tolerance = scale.tolerance(max(abs(row.end) for row in rows))
    routes: dict[str, list[SuppliedOperation]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.step):
        routes[row.job].append(row)
    for first, second in overtakings(routes.values(), tolerance):
        yield (
            f'{timed_label(second)} comes before {timed_label(first)} in "{first.cell}", '
            "but after it elsewhere, and all machines must take the jobs in one order"
        )
