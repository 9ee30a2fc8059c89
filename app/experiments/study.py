"""`compare`: every method on every instance with every seed, each run stored as it ends."""

import contextlib
import itertools
import logging
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from chainsched import catalog
from chainsched.api.solving import DEFAULT_TIME_LIMIT, give_notice, make_budget, require_whole
from chainsched.core.budget import available_cores
from chainsched.core.errors import InputError
from chainsched.experiments.best_known import file_names, read_best_known
from chainsched.experiments.comparison import Comparison, load_comparison
from chainsched.experiments.executors import run_locally, run_on_cluster
from chainsched.experiments.report import write_reports
from chainsched.experiments.reuse import plan_reuse
from chainsched.experiments.store import Store, run_key
from chainsched.experiments.tasks import Task
from chainsched.experiments.variants import Variant, make_variants
from chainsched.formats.benchmarks import best_known_of
from chainsched.formats.frames import is_frame
from chainsched.formats.reading import as_instance
from chainsched.formats.source import FilePath, locate
from chainsched.problems.base import Instance

_MAX_RUNS = 1_000_000  # Every run is planned in memory, and takes a file.
_NO_RUN = {"status": "crashed"}


class FromFile(NamedTuple):
    """An instance that was read with options, and the file by which a table may list it."""

    instance: Instance
    file: FilePath


def compare(
    instances: Any,
    methods: Any,
    *,
    seeds: int | Sequence[int] = 5,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int = 1,
    out: FilePath | None = None,
    best_known: Any = None,
    prove_time: float | None = None,
    target_gap: float = 0.0,
    parallel: int | None = None,
    scheduler: str | None = None,
    timeout: float = 600.0,
    progress: Callable[[int, int], None] | None = None,
    evaluations: int | None = None,
    full_time: bool = False,
    renew: bool = False,
) -> Comparison:
    """Compare methods. With ``out``, runs and reports are stored, and finished runs are reused.

    ``instances`` is a list, or a dictionary by label, of instances or paths. ``methods`` is a list,
    or a dictionary by label, of names, ``file.py:function`` references, functions, or pairs of
    one of those and its parameters. ``chainsched compare --help`` explains the rest.
    """
    (labelled, files), variants = _label_instances(instances), make_variants(methods)
    budget = make_budget(time_limit, iterations, workers, evaluations)
    time_limit = None if budget.repeatable else budget.time_limit
    prove_time = (time_limit or DEFAULT_TIME_LIMIT) if prove_time is None else prove_time
    if not (prove_time >= 0 and target_gap >= 0 and timeout > 0):
        raise InputError(
            "the proof's time and the target gap cannot be negative, and the "
            "timeout must be positive"
        )
    seeds = _list_seeds(seeds, len(labelled) * len(variants))
    slots = 1 if scheduler else _count_slots(budget.workers, parallel)
    known = read_best_known(best_known)
    limits: dict[str, Any] = {"evaluations": budget.evaluations, "full_time": full_time}
    limits = {key: value for key, value in limits.items() if value}

    tasks, runs = {}, []
    identities = _identities(variants, {instance.problem for instance in labelled.values()})
    for label, instance in labelled.items():
        data, fingerprint = instance.to_dict(), instance.fingerprint()
        for seed in seeds:
            for variant in variants:
                identity = identities[variant.label, instance.problem] or variant.method
                sizes = seed, time_limit, iterations, budget.workers
                key = run_key(fingerprint, identity, *sizes, *sorted(limits.items()))
                as_run = variant.without_cap(instance.problem) if full_time else variant
                tasks[key] = Task(key, data, as_run, *sizes, timeout, **limits)
                runs.append({"instance": label, "method": variant.label, "seed": seed, "key": key})
    settings = {"time_limit": time_limit, "iterations": iterations, "workers": budget.workers}
    manifest = {
        "settings": settings | {"target_gap": target_gap} | limits,
        "instances": [
            _describe(label, instance, files.get(label), known, prove_time)
            for label, instance in labelled.items()
        ],
        "methods": [variant.label for variant in variants],
        "runs": runs,
    }

    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        store = Store(Path(folder))
        stack.enter_context(store.locked())
        store.save_manifest(manifest)
        for instance in labelled.values():
            store.save_instance(instance.fingerprint(), instance.to_dict())

        def finish(missing: Sequence[Task], total: int) -> None:
            outcomes = (
                run_on_cluster(missing, scheduler) if scheduler else run_locally(missing, slots)
            )
            with contextlib.closing(outcomes):
                for done, (task, outcome) in enumerate(outcomes, total - len(missing) + 1):
                    store.save_run(task.key, outcome)
                    if progress:
                        progress(done, total)

        reuse = plan_reuse(store, runs, (v.label for v in variants if v.is_plugin), renew)
        for note in reuse.notes:
            logging.getLogger("chainsched").warning("%s", note)
        finish([task for key, task in tasks.items() if key in reuse.missing], len(tasks))
        if prove_time:
            proofs = list(_proofs(load_comparison(store), manifest, tasks, prove_time))
            undone = [t for t in proofs if (store.run(t.key) or _NO_RUN)["status"] == "crashed"]
            finish(undone, len(tasks) + len(proofs))
        comparison = load_comparison(store, reuse)
        for record in comparison.new_bests:
            logging.getLogger("chainsched").warning(
                "%s", record.announcement(saved=out is not None)
            )
        if out is not None:
            write_reports(comparison, store.folder)
        return comparison


def open_study(folder: FilePath) -> Comparison:
    """The finished runs of a stored study."""
    return load_comparison(Store(Path(folder)))


def _label_instances(instances: Any) -> tuple[dict[str, Instance], dict[str, Path]]:
    """Also the file of each that has one to itself. One with no name takes its file's."""
    if isinstance(instances, str | os.PathLike | Instance) or is_frame(instances):
        instances = [instances]
    items = instances.items() if isinstance(instances, Mapping) else ((None, i) for i in instances)
    labelled: dict[str, Instance] = {}
    files: dict[str, Path] = {}
    for given, item in items:
        instance, file = item if isinstance(item, FromFile) else (as_instance(item), item)
        path, member = locate(file) if isinstance(file, str | os.PathLike) else (None, None)
        if path and not instance.name:
            instance = instance.model_copy(update={"name": path.stem})
        name = str(given) if given not in (None, "") else instance.name or instance.problem
        candidates = (f"{name} ({number})" if number > 1 else name for number in itertools.count(1))
        label = next(label for label in candidates if label not in labelled)
        labelled[label] = instance
        if isinstance(path, Path) and member is None:
            files[label] = path.absolute()
    if not labelled:
        raise InputError("name at least one instance")
    for label, instance in labelled.items():
        give_notice(instance, f"{label}: ")
    return labelled, files


def _list_seeds(seeds: int | Sequence[int], runs_per_seed: int) -> list[int]:
    most = _MAX_RUNS // runs_per_seed
    if not isinstance(seeds, Iterable):
        return list(range(require_whole(seeds, "the number of seeds", 1, most)))
    listed = list(dict.fromkeys(require_whole(seed, "a seed", 0, 2**63 - 1) for seed in seeds))
    require_whole(len(listed), "the number of seeds", 1, most)
    return listed


def _count_slots(workers: int, parallel: int | None) -> int:
    cores = available_cores()
    if parallel is not None:
        parallel = require_whole(parallel, "the number of parallel runs", 1, 10**6)
    if workers * (parallel or 1) > cores:
        raise InputError(
            f"{parallel or 1} runs at a time with {workers} workers each need more "
            f"than the {cores} cores here"
        )
    return parallel or cores // workers


def _identities(variants: Sequence[Variant], problems: set[str]) -> dict[tuple[str, str], Any]:
    """A method may be foreign to some of the problems, but not to all."""
    identities = {
        (variant.label, problem): variant.identity(problem)
        for variant in variants
        for problem in problems
    }
    for variant in variants:
        if not any(identities[variant.label, problem] for problem in problems):
            catalog.method_named(min(problems), variant.method)
    return identities


def _describe(
    label: str, instance: Instance, file: Path | None, known: Mapping[str, float], prove_time: float
) -> dict[str, Any]:
    fingerprint = instance.fingerprint()
    names = label, instance.name or label, *(file_names(file)[:1] if file else ())
    listed = next((known[name] for name in names if name in known), None)
    value, source = (listed is None and best_known_of(instance)) or (listed, None)
    return {
        "label": label,
        "hash": fingerprint,
        "best_known": value,
        "source": source,
        "proof": run_key(fingerprint, "proof by auto", float(prove_time)) if prove_time else None,
    }


def _proofs(
    comparison: Comparison, manifest: dict[str, Any], tasks: dict[str, Task], seconds: float
) -> Iterable[Task]:
    """Where no run proved the optimum, the provers try, from the study's best solution."""
    models = {run["instance"]: tasks[run["key"]] for run in manifest["runs"]}
    for entry in manifest["instances"]:
        if comparison.references[entry["label"]].kind not in ("optimum", "infeasible"):
            best = comparison.best_result(entry["label"])
            yield replace(
                models[entry["label"]],
                key=entry["proof"],
                variant=Variant("auto", "auto", {}),
                proving=True,
                seed=0,
                time_limit=seconds,
                iterations=None,
                evaluations=None,
                start=best.solution.to_dict() if best else None,
            )
