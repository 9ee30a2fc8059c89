"""``benchmark:NAME``: Taillard's shops from their seeds, and other classics from job_shop_lib."""

import csv
import functools
import importlib.util
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from chainsched.core.errors import InputError, unknown
from chainsched.formats.text.shops import shop_data
from chainsched.problems.base import Instance
from chainsched.problems.shop import Shop, taillard

PREFIX = "benchmark:"

ONE_JOB_ORDER = "for one job order on all machines"
"""In a source: its values hold for the permutation flow shop, and a free order may beat them."""

_SOURCES = {
    "job_shop_lib": "the table in job_shop_lib 1.7.2",
    "ScheduleOpt": "github.com/ScheduleOpt/benchmarks",
    "P3D-DFS": f"github.com/Guillaume-Helbecque/P3D-DFS, {ONE_JOB_ORDER}",
    "aries": "the optimum in github.com/plaans/aries",
    "Naderi": "the table of Naderi, Ruiz and Roshanaei in github.com/PyJobShop/Experiments",
    "Fontan": "the tables in github.com/fontanf/shopschedulingsolver",
    "optalcp-benchmarks": "the solver runs in github.com/ScheduleOpt/optalcp-benchmarks",
    "Gisler": "the solver runs in github.com/wsgisler/job-shop-scheduling",
}
_VARIANT_KEYS = ("permutation", "no_wait", "blocking", "objective")
_ROUTES: dict[str, Callable[..., taillard.Routes]] = {
    "job": taillard.job_shop_routes,
    "flow": taillard.flow_shop_routes,
    "open": taillard.open_shop_routes,
}
_NAMES = (
    "ta01 to ta80 (job shops), ta001 to ta120 (flow shops), ta4x4_1os to ta20x20_10os (open shops)"
)


class BestKnown(NamedTuple):
    value: float
    source: str


def _rows(file: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(file).open(encoding="utf-8") as table:
        return list(csv.DictReader(table))


@functools.cache
def _taillard() -> dict[str, dict[str, str]]:
    return {row["name"]: row for row in _rows("taillard.csv")}


@functools.cache
def _variants() -> dict[tuple[str, str | None], BestKnown]:
    return {
        (row["name"], row["variant"]): BestKnown(int(row["best_known"]), _SOURCES[row["source"]])
        for row in _rows("variants.csv")
    }


def _classics() -> dict[str, Any]:
    """Read without importing the package, whose OR-Tools may not share a process with HiGHS."""
    spec = importlib.util.find_spec("job_shop_lib")
    if spec is None or spec.origin is None:
        return {}
    return _stored(Path(spec.origin).with_name("benchmarking") / "benchmark_instances.json")


@functools.cache
def _stored(file: Path) -> dict[str, Any]:
    return json.loads(file.read_bytes()) if file.is_file() else {}


def has_benchmark(name: str) -> bool:
    return name in _taillard() or name in _classics()


def benchmark(name: str) -> tuple[dict[str, Any], BestKnown]:
    """The instance's data, and its best-known objective."""
    name, routes = name.strip().lower(), list[Any]()
    if row := _taillard().get(name):
        keys = ("jobs", "machines", "time_seed", "machine_seed")
        drawn = _ROUTES[row["kind"]](*(int(row[key]) for key in keys if row[key]))
        routes = [[{m + 1: t for m, t in step.items()} for step in route] for route in drawn]
        data = shop_data(routes, "open" if row["kind"] == "open" else "fixed")
        return data | {"name": name}, BestKnown(int(row["best_known"]), _SOURCES[row["source"]])
    if stored := _classics().get(name):
        jobs = zip(stored["machines_matrix"], stored["duration_matrix"], strict=True)
        routes = [[{m: t} for m, t in zip(*job, strict=True)] for job in jobs]
        known = BestKnown(stored["metadata"]["upper_bound"], "the table in job_shop_lib")
        return shop_data(routes) | {"name": name}, known
    if _classics():
        raise InputError(unknown("benchmark", name, [*_classics(), *_taillard()]))
    raise InputError(
        f'unknown benchmark "{name}"; there are {_NAMES}, and with job_shop_lib installed also '
        "ft, la, orb, abz, swv and yn"
    )


def best_known_of(instance: Instance) -> BestKnown | None:
    """For a benchmark or a published variant of it. Any other copy has its name, but no value."""
    if not (isinstance(instance, Shop) and instance.name and has_benchmark(instance.name)):
        return None
    data, plain = benchmark(instance.name)
    keys = {key: getattr(instance, key) for key in _VARIANT_KEYS}
    try:
        if Shop.parse(data | keys).fingerprint() != instance.fingerprint():
            return None
    except InputError:
        return None
    variant = _variant_of(instance)
    return plain if variant == "plain" else _variants().get((instance.name, variant))


def _variant_of(shop: Shop) -> str | None:
    """A job that never waits blocks nothing, and in a flow shop either rule forces one order."""
    rule = "no_wait" if shop.no_wait else "blocking" if shop.blocking else "plain"
    if shop.weights() == {"makespan": 1}:
        return rule
    by_flow_time = shop.weights() == {"flow_time": 1} and shop.permutation
    return "flow_time" if by_flow_time and rule == "plain" else None
