"""What is known of each instance's optimum, and how far a method's runs are from it."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

from chainsched.core.numbers import rounding_slack
from chainsched.core.result import Result
from chainsched.experiments.results import Record, Reference, StudyResults
from chainsched.formats.tables.output import Grid

OPTIMUM, BEST_KNOWN = "optimum", "best known"


@dataclass
class Known:
    """The evidence on one instance, from every run of every study."""

    label: str
    by_auto: Result | None = None
    objectives: list[float] = field(default_factory=list)
    bounds: list[float] = field(default_factory=list)
    infeasible: bool = False

    def learn(self, result: Result) -> None:
        self.infeasible |= result.status == "infeasible"
        if result.objective is not None:
            self.objectives.append(result.objective)
        if result.bound is not None:
            self.bounds.append(result.bound)

    @property
    def best(self) -> float | None:
        return min(self.objectives, default=None)

    @property
    def bound(self) -> float | None:
        """A bound above a checked solution is wrong, and proves nothing."""
        best = self.best
        sound = (b for b in self.bounds if best is None or b <= best + rounding_slack(best))
        return max(sound, default=None)

    @property
    def reference(self) -> Reference:
        best, bound = self.best, self.bound
        if best is None:
            return Reference(None, "infeasible" if self.infeasible else "none")
        return Reference(best, OPTIMUM if bound is not None and bound >= best else BEST_KNOWN)

    def columns(self) -> dict[str, Any]:
        value, kind = self.reference
        auto = self.by_auto and self.by_auto.objective
        return {"auto": auto, "reference": value, "reference is": kind, "bound": self.bound}


class Experiment(NamedTuple):
    """A study, and what is known of its instances, by their labels there."""

    name: str
    study: StudyResults
    known: Mapping[str, Known]

    def instances(self, kind: str) -> list[str]:
        return [label for label, known in self.known.items() if known.reference.kind == kind]

    def distance(self, method: str, kind: str = OPTIMUM) -> dict[str, Any]:
        """Over the instances with that kind of reference. A run with no solution is a miss."""
        labels = self.instances(kind)
        runs = [run for label in labels for run in self.study.cells[label, method]]
        above = _deviations(runs, {label: self.known[label].reference for label in labels})
        row = {
            "instances": len(labels),
            "runs": len(runs),
            "hits": above.count(0),
            "no solution": sum(run.objective is None for run in runs),
            "mean % above": _mean(above),
            "worst % above": round(max(above), 2) if above else None,
        }
        if kind == OPTIMUM:
            return row
        bounds = {label: Reference(self.known[label].bound, "bound") for label in labels}
        return row | {"mean % above the bound": _mean(_deviations(runs, bounds))}


def _deviations(runs: Iterable[Record], references: Mapping[str, Reference]) -> list[float]:
    deviations = (references[run.instance].deviation(run.objective) for run in runs)
    return [deviation for deviation in deviations if deviation is not None]


def _mean(values: list[float]) -> float | None:
    return round(fmean(values), 2) if values else None


def distance_tables(experiments: Collection[Experiment], known: Iterable[Known]) -> Iterator[Grid]:
    titles = {
        OPTIMUM: "distance from the proven optimum",
        BEST_KNOWN: "distance from the best known, where no optimum is proven",
    }
    for kind, title in titles.items():
        rows = (
            {"study": experiment.name, "method": method} | experiment.distance(method, kind)
            for experiment in experiments
            if experiment.instances(kind)
            for method in experiment.study.methods
        )
        yield Grid.of(title, rows)
    unproven = (each for each in known if each.reference.kind in (BEST_KNOWN, "none"))
    yield Grid.of("instances with no proof", map(_gap_row, unproven))


def _gap_row(known: Known) -> dict[str, Any]:
    best, bound = known.best, known.bound
    gap = round(100 * (1 - (bound or 0) / best), 2) if best else None
    return {"instance": known.label, "best known": best, "bound": bound, "gap %": gap}


def proofs_note(known: Iterable[Known]) -> str:
    kinds = [each.reference.kind for each in known]
    note = f"Instances with a proven optimum: {kinds.count(OPTIMUM)} of {len(kinds)}."
    if "infeasible" in kinds:
        note += f" Proven infeasible, and left out of the distances: {kinds.count('infeasible')}."
    if BEST_KNOWN in kinds:
        note += (
            f" With no proof: {kinds.count(BEST_KNOWN)}. There the reference is only the best "
            "known, and the optimum lies between it and the bound."
        )
    return note
