"""Runs one paper's studies, and collects its tables and the verdicts on its claims."""

import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any, TypeVar

from chainsched.core.result import Result
from chainsched.core.words import counted
from chainsched.experiments.comparison import Comparison
from chainsched.experiments.papers.distances import Experiment, Known
from chainsched.experiments.papers.verdicts import Verdict, of_fact
from chainsched.experiments.store import Store
from chainsched.experiments.study import compare
from chainsched.formats.results import result_from_dict
from chainsched.formats.tables.output import Grid
from chainsched.problems.base import Instance

T = TypeVar("T")
Instances = Mapping[str, Instance]


@dataclass
class Lab:
    folder: Path
    full: bool = False
    lawrence: Path | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None
    tables: list[Grid] = field(default_factory=list)
    claims: list[tuple[str, str, str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    experiments: dict[str, Experiment] = field(default_factory=dict)
    known: dict[str, Known] = field(default_factory=dict)
    """By the instance's fingerprint."""
    _run_files: dict[str, set[Path]] = field(default_factory=dict)

    def choose(self, quick: T, full: T) -> T:
        return full if self.full else quick

    def about(self, instance: Instance) -> Known:
        return self.known[instance.fingerprint()]

    def find_references(
        self,
        name: str,
        instances: Instances,
        seconds: float,
        prove_time: float,
        published: Mapping[str, float] | None = None,
    ) -> None:
        """Run `auto`, and the provers where it ends with no proof, once for each instance.

        A ``published`` optimum counts as the best known until it is proven here.
        """
        new = {label: i for label, i in instances.items() if i.fingerprint() not in self.known}
        if not new:
            return
        study = self._compare(
            name, new, ["auto"], seeds=1, time_limit=seconds, prove_time=prove_time
        )
        store = Store(self.folder / name)
        for entry in store.manifest()["instances"]:
            label = entry["label"]
            known = self.known[entry["hash"]]
            known.by_auto = study.cells[label, "auto"][0].result
            proof = entry["proof"] and store.run(entry["proof"])
            if proof and "result" in proof:
                known.learn(result_from_dict(proof["result"]))
            if published and published[label] >= (known.bound or 0):
                known.objectives.append(published[label])

    def study(self, name: str, instances: Instances, methods: Any, **settings: Any) -> Comparison:
        """Stored, with its own report, in a subfolder. Its methods join the tables of distances."""
        found = {label: self.known.get(i.fingerprint()) for label, i in instances.items()}
        bests = {label: known.best for label, known in found.items() if known}
        copies = self._copy_earlier_runs(name, instances)
        study = self._compare(name, instances, methods, best_known=bests, prove_time=0, **settings)
        used = {run.key for run in study.runs}
        for copy in copies:
            if copy.stem not in used:
                copy.unlink(missing_ok=True)
        about = {label: self.about(instance) for label, instance in instances.items()}
        self.experiments[name] = Experiment(name, study, about)
        return study

    def _compare(
        self, name: str, instances: Instances, methods: Any, **settings: Any
    ) -> Comparison:
        settings |= {"scheduler": self.scheduler, "progress": self.progress}
        study = compare(instances, methods, out=self.folder / name, **settings)
        hashes = {label: instance.fingerprint() for label, instance in instances.items()}
        for run in study.runs:
            known = self.known.setdefault(hashes[run.instance], Known(run.instance))
            if run.result:
                known.learn(run.result)
                files = self._run_files.setdefault(hashes[run.instance], set())
                files.add(self.folder / name / "runs" / f"{run.key}.json")
        return study

    def _copy_earlier_runs(self, name: str, instances: Instances) -> list[Path]:
        """A study reuses the runs in its folder, so one that two studies share is made once."""
        folder, copies = self.folder / name / "runs", []
        for instance in instances.values():
            for file in self._run_files.get(instance.fingerprint(), ()):
                if not (folder / file.name).exists():
                    folder.mkdir(parents=True, exist_ok=True)
                    copies.append(shutil.copyfile(file, folder / file.name))
        return copies

    def table(self, title: str, rows: Iterable[dict[str, Any]]) -> None:
        self.tables.append(Grid.of(title, rows))

    def claim(self, claim: str, verdict: Verdict, evidence: str, sample: str = "") -> None:
        self.claims.append((claim, verdict.value, evidence, sample))

    def fact(self, claim: str, true: bool, evidence: str) -> None:
        self.claim(claim, of_fact(true), evidence)

    def untestable(self, claim: str, reason: str) -> None:
        self.claim(claim, Verdict.UNTESTABLE, reason)

    def tested(self, claim: str, test: tuple[Verdict, str], evidence: str, sample: str) -> None:
        self.claim(claim, test[0], f"{evidence}; {test[1]}", sample)


def design(study: Comparison) -> str:
    """The sample size and the budget."""
    runs = len(study.runs) // len(study.references) // len(study.methods)
    sizes = f"{counted(len(study.references), 'instance')} × {counted(runs, 'run')}"
    if study.settings.get("evaluations"):
        return f"{sizes}, {study.settings['evaluations']:,} evaluations"
    return f"{sizes}, at most {study.settings['time_limit']:g} s"


def results(study: Comparison, instance: str, method: str) -> list[Result]:
    runs = study.cells[instance, method]
    return [run.result for run in runs if run.result and run.objective is not None]


def objectives(study: Comparison, instance: str, method: str) -> list[float]:
    return [result.objective or 0 for result in results(study, instance, method)]


def mean(values: Iterable[float]) -> float:
    """To two decimals; infinite where every run failed."""
    return round(fmean(list(values) or [float("inf")]), 2)


def best(study: Comparison, instance: str, method: str) -> float | None:
    return min(objectives(study, instance, method), default=None)


def ranking(values: dict[str, float]) -> str:
    return ", ".join(f"{name} {values[name]:g}" for name in sorted(values, key=values.__getitem__))
