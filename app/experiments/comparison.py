"""`Comparison`: a stored study's results, with their report."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from chainsched.core.display import Displayable
from chainsched.core.frames import frame_of
from chainsched.core.numbers import rounding_slack, show
from chainsched.core.result import Result
from chainsched.experiments.report import document
from chainsched.experiments.results import NewBest, Record, Reference, StudyResults
from chainsched.experiments.reuse import Reuse, version_of
from chainsched.experiments.store import Store
from chainsched.formats.benchmarks import ONE_JOB_ORDER
from chainsched.formats.results import result_from_dict
from chainsched.problems.shop.job_order import changes_job_order
from chainsched.reports.document import Document
from chainsched.reports.terminal import format_table

_ANOTHER_PROBLEM = (
    "On {}, {} is below the best-known {}, but is no new best: that value is for one job order on "
    "all machines, and this schedule changes the order."
)


@dataclass(frozen=True)
class Comparison(StudyResults, Displayable):
    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "settings": self.settings,
            "methods": self.overall(),
            "summary": self.summary(),
        }

    def to_frame(self) -> Any:
        """The runs as a pandas DataFrame, with the columns of ``runs.csv``."""
        return frame_of(self.run_rows())

    def document(self) -> Document:
        return document(self)

    def __str__(self) -> str:
        report = self.document()
        return "\n\n".join([format_table(report.tables[0]), "\n".join(report.notes)])


def load_comparison(store: Store, reuse: Reuse | None = None) -> Comparison:
    manifest = store.manifest()
    planned = (_record(store, **run) for run in manifest["runs"])
    runs = [run for run in planned if run is not None]
    results = defaultdict(list)
    for run in runs:
        results[run.instance].append(run.result)
    references, records, warnings = {}, [], list(reuse.notes if reuse else ())
    sources = dict.fromkeys(filter(None, (entry.get("source") for entry in manifest["instances"])))
    warnings += [f"Best-known values are from {source}." for source in sources]
    for entry in manifest["instances"]:
        label, known = entry["label"], entry["best_known"]
        proof = entry["proof"] and _record(store, label, "proof", 0, entry["proof"])
        candidates = [result for result in (*results[label], proof and proof.result) if result]
        references[label] = reference = _reference(candidates, known)
        better = sorted((r for r in candidates if _beats(r, known)), key=lambda r: r.objective or 0)
        if ONE_JOB_ORDER in (entry.get("source") or ""):
            if better and changes_job_order(better[0].solution):
                warnings.append(_ANOTHER_PROBLEM.format(label, show(better[0].objective), known))
            better = [result for result in better if not changes_job_order(result.solution)]
        records += [NewBest(label, known, result) for result in better[:1]]
        if reference.kind != "best known" and (reference.deviation(known) or 0) < 0:
            warnings.append(
                f"The best-known value {known} of {label} is below the proven "
                "bound, and is not used."
            )
        if reference.kind == "infeasible" and known is not None:
            warnings.append(f"{label} is proven infeasible, so its value {known} is not used.")
    reused = reuse.reused if reuse else {}
    return Comparison(
        manifest["methods"], runs, references, manifest["settings"], warnings, records, reused
    )


def _beats(result: Result, known: float | None) -> bool:
    if known is None or result.objective is None:
        return False
    return result.objective < known - rounding_slack(known)


def _record(store: Store, instance: str, method: str, seed: int, key: str) -> Record | None:
    data = store.run(key)
    if data is None:
        return None
    result = result_from_dict(data["result"]) if "result" in data else None
    return Record(
        instance, method, seed, data["status"], result, data.get("error"), key, version_of(data)
    )


def _reference(results: list[Result], best_known: float | None) -> Reference:
    best = min((r.objective for r in results if r.objective is not None), default=None)
    if best is None and any(result.status == "infeasible" for result in results):
        return Reference(None, "infeasible")
    bounds = (r.bound for r in results if r.bound is not None and (best is None or r.bound <= best))
    bound = max(bounds, default=None)
    if best is not None and bound is not None and bound >= best:
        return Reference(best, "optimum")
    if best_known is not None and best_known >= (bound or 0) - rounding_slack(best_known):
        return Reference(best_known, "best known")
    return Reference(bound, "none" if bound is None else "bound")
