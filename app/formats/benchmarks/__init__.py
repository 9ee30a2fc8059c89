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
}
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


@functools.cache
def _taillard() -> dict[str, dict[str, str]]:
    with Path(__file__).with_name("taillard.csv").open(encoding="utf-8") as table:
        return {row["name"]: row for row in csv.DictReader(table)}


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
    """Only for a benchmark as it was read: a changed copy keeps its name, but not its value."""
    if not (instance.name and has_benchmark(instance.name)):
        return None
    data, known = benchmark(instance.name)
    return known if Shop.parse(data).fingerprint() == instance.fingerprint() else None
