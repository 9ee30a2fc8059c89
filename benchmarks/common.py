"""What the benchmark scripts share."""

import argparse
import csv
import json
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import chainsched
from chainsched.core.numbers import rounding_slack

RESULTS = Path(__file__).parent / "results"
PROVEN = ("optimal", "infeasible")
_WITH_CPSAT = ("customization", "multiplant")


def arguments(description: str | None, seconds: float = 10) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seconds", type=float, default=seconds)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    return parser


def run(
    instance: Any, method: str, options: argparse.Namespace, parameters: Any = None
) -> chainsched.Result:
    if method == "cpsat":  # As in a study, starting its process is not charged to it.
        from chainsched.formulations.cpsat.runner import prepare_solver

        prepare_solver().started.wait()
    if method == "auto" and instance.problem in _WITH_CPSAT:  # As on a plain install.
        parameters = parameters or {"milp.cpsat": 0}
    seconds, seed, workers = options.seconds, options.seed, options.workers
    return chainsched.solve(instance, method, seconds, seed, workers=workers, parameters=parameters)


class Answer(NamedTuple):
    """What one run claims. ``fault`` names what went wrong within it."""

    status: str
    objective: float | None = None
    bound: float | None = None
    seconds: float | None = None
    fault: str | None = None


def answer(instance: Any, method: str, options: argparse.Namespace) -> Answer:
    """A method that does not take the instance has the status "refused"."""
    try:
        result = run(instance, method, options)
    except chainsched.MethodError:
        return Answer("refused")
    fault = next((key for key in ("refuted_bounds", "solver_error") if key in result.details), None)
    return Answer(result.status, result.objective, result.bound, result.seconds, fault)


def contradict(answers: Iterable[Answer]) -> bool:
    """Whether one has a solution below another's bound, or of an instance called infeasible."""
    answers = list(answers)
    best = min((each.objective for each in answers if each.objective is not None), default=None)
    return best is not None and any(
        each.status == "infeasible" or (each.bound or 0) > best + rounding_slack(best)
        for each in answers
    )


class PeerResult(NamedTuple):
    objective: float | None
    bound: float
    seconds: float
    status: str


def run_peer(shop: Any, options: argparse.Namespace, solver: str = "ortools") -> PeerResult:
    """PyJobShop's schedule goes through our checker like any other."""
    script = Path(__file__).with_name("peer.py")
    command = [options.peer_python, script, str(options.seconds), str(options.workers), solver]
    done = subprocess.run(command, input=json.dumps(shop.to_dict()), capture_output=True, text=True)
    if "size limit" in done.stderr:  # Of CP Optimizer's free edition, or of peer.py.
        return PeerResult(None, 0, 0, "refused")
    if done.returncode:
        raise RuntimeError(done.stderr)
    rows, *figures = json.loads(done.stdout).values()
    if not rows:
        return PeerResult(None, *figures)
    verdict = chainsched.verify(shop, rows)
    if verdict.violations:
        raise RuntimeError(f"peer.py does not state a rule: {verdict.violations[0]}")
    return PeerResult(verdict.objective, *figures)


def read_rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8") as table:
        return list(csv.DictReader(table))


def excess(objective: float | None, reference: float) -> float:
    """In percent; infinite without a solution."""
    return float("inf") if objective is None else round(100 * (objective / reference - 1), 3)


def results_file(name: str) -> Path:
    return RESULTS / f"{name}.csv"


def record(
    name: str,
    rows: Iterable[dict[str, Any]],
    stands: Callable[[dict[str, str]], bool] | None = None,
) -> list[dict[str, Any]]:
    """Print each row as it comes, and keep them all in ``results/NAME.csv``.

    Of the file's earlier rows, those that ``stands`` accepts stay. Only the new ones are returned.
    """
    RESULTS.mkdir(exist_ok=True)
    file = results_file(name)
    earlier = list(filter(stands, read_rows(file))) if stands and file.exists() else []
    new: list[dict[str, Any]] = []
    for row in rows:
        new.append(row)
        print(
            "  ".join(f"{key}={value}" for key, value in row.items() if value is not None),
            flush=True,
        )
        kept = [*earlier, *new]
        with file.open("w", newline="", encoding="utf-8") as table:
            writer = csv.DictWriter(
                table, list(dict.fromkeys(key for each in kept for key in each))
            )
            writer.writeheader()
            writer.writerows(kept)
    return new
