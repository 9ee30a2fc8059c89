"""Proofs on the papers' own problems, by `auto`, `cpsat` and `exact`.

A proof is of an optimum or of infeasibility. A run of some problems or methods replaces only their
rows, and the table shows all that are stored. It exits with 1 if two runs contradict each other.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import product, takewhile
from statistics import fmean, median
from typing import Any, NamedTuple

from common import PROVEN, Answer, answer, arguments, contradict, read_rows, record, results_file

import chainsched
from chainsched.planning.book import read_book
from chainsched.planning.scheduling import MonthShop
from chainsched.planning.selection import PAPER_OBJECTIVES, select_by_ranks

Row = dict[str, Any]


class Family(NamedTuple):
    """A problem's generated instances."""

    unit: str
    sizes: tuple[int, int]
    first_rung: int
    kinds: dict[str, dict[str, Any]]


FAMILIES = {
    "negotiation": Family(
        "jobs", (30, 40), 8, {"loose": {"due_dates": "spread"}, "tight": {"due_dates": "paper"}}
    ),
    "customization": Family(
        "orders", (9, 12), 3, {"loose": {"slack": 1.2}, "tight": {"slack": 0.6}}
    ),
    "multiplant": Family(
        "orders", (20, 25), 8, {"loose": {}, "tight": {"horizon": 20, "tightness": 0.8}}
    ),
    "suppliers": Family("jobs", (14, 20), 6, {"loose": {}, "tight": {"machines": 1}}),
}
EXAMPLES = (
    "paper-omc-p1",
    "paper-omc-p2",
    "paper-suppliers",
    "paper-customization",
    "roll-plant",
    "multiplant-small",
    "negotiation-20",
)
METHODS = ("auto", "cpsat", "exact")
SEEDS = range(1000, 1005)
LARGEST_RUNG = 200


def generated_run(
    problem: str, size: int, kind: str, seed: int, method: str, options: argparse.Namespace
) -> Row:
    family = FAMILIES[problem]
    instance = chainsched.generate(problem, seed, **{family.unit: size}, **family.kinds[kind])
    row = {"problem": problem, "size": size, "instance": f"{size}-{kind}-{seed}", "method": method}
    return row | answer(instance, method, options)._asdict()


def measure_sizes(options: argparse.Namespace) -> Iterator[Row]:
    """Ten instances, five loose and five tight, at each of two sizes."""
    for problem in options.problems:
        family = FAMILIES[problem]
        for run in product(family.sizes, family.kinds, SEEDS, options.methods):
            yield generated_run(problem, *run, options)


def rungs(size: int) -> Iterator[int]:
    while size <= LARGEST_RUNG:
        yield size
        size += max(1, (size + 2) // 4)


def measure_ladder(options: argparse.Namespace) -> Iterator[Row]:
    """The largest size that each method proves within a short limit and a long one.

    A size counts if its loose and its tight instance are both proven, and so are all smaller ones.
    One run at the long limit answers both, by its time to the proof. A method may share out a short
    limit differently, so that figure is approximate. A method stops at its first run with no proof.
    """
    for problem, method in product(options.problems, options.methods):
        family = FAMILIES[problem]
        for size, kind in product(rungs(family.first_rung), family.kinds):
            row = generated_run(problem, size, kind, SEEDS[0], method, options)
            yield row | {"limit": options.seconds}
            if row["status"] not in PROVEN:
                break


def example(name: str) -> Any:
    """The roll plant is an order book. Its instance is the shop of paper C's 64 pieces."""
    if name != "roll-plant":
        return chainsched.read(f"example:{name}")
    book = read_book(f"example:{name}")
    return MonthShop(book, select_by_ranks(book, PAPER_OBJECTIVES, 64)).shop()


def measure_examples(options: argparse.Namespace) -> Iterator[Row]:
    """The bundled examples of the papers' problems."""
    for name, method in product(EXAMPLES, options.methods):
        instance = example(name)
        if instance.problem in options.problems:
            row = {"problem": instance.problem, "instance": name, "method": method}
            yield row | answer(instance, method, options)._asdict()


def answer_in(row: Row) -> Answer:
    figures = (float(row[key]) if row[key] else None for key in ("objective", "bound", "seconds"))
    return Answer(row["status"], *figures, row["fault"] or None)


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def gap(run: Answer) -> float:
    """In percent; 100 without a solution."""
    return 100 * (1 - (run.bound or 0) / run.objective) if run.objective else 100


def proofs_cell(rows: list[Row]) -> str:
    runs = [answer_in(row) for row in rows]
    seconds = [run.seconds for run in runs if run.status in PROVEN]
    gaps = [gap(run) for run in runs if run.status not in PROVEN]
    parts = [f"{len(seconds)} of {len(runs)}"]
    parts += [f"{median(seconds):.1f} s"] if seconds else []
    parts += [f"gap {fmean(gaps):.2f}%"] if gaps else []
    return ", ".join(parts) if runs else "not run"


def sizes_table(rows: list[Row], _: argparse.Namespace) -> Iterator[Iterable[str]]:
    yield "problem", "size", *(f"`{method}`" for method in METHODS)
    groups = grouped(rows, "problem", "size", "method")
    for problem, family in FAMILIES.items():
        for size in family.sizes:
            cells = (proofs_cell(groups[problem, str(size), method]) for method in METHODS)
            yield problem, f"{size} {family.unit}", *cells


def largest_proven(rows: list[Row], family: Family, seconds: float) -> str:
    by_size = grouped(rows, "size")

    def proven(size: int) -> bool:
        runs = [answer_in(row) for row in by_size[(str(size),)]]
        in_time = sum(run.status in PROVEN and run.seconds <= seconds for run in runs)
        return in_time == len(family.kinds)

    ladder = list(rungs(family.first_rung))
    reached = list(takewhile(proven, ladder))
    if not reached:
        return f"below {ladder[0]}"
    return f"{reached[-1]}{' or more' * (reached == ladder)}"


def ladder_table(rows: list[Row], options: argparse.Namespace) -> Iterator[Iterable[str]]:
    columns = list(product(METHODS, (options.short, options.seconds)))
    yield "problem", *(f"`{method}`, {seconds:g} s" for method, seconds in columns)
    groups = grouped(rows, "problem", "method")

    def cell(problem: str, method: str, seconds: float) -> str:
        runs = groups[problem, method]
        if not runs or float(runs[0]["limit"]) < seconds:
            return "not run"
        return largest_proven(runs, FAMILIES[problem], seconds)

    for problem, family in FAMILIES.items():
        yield f"{problem}, {family.unit}", *(cell(problem, *column) for column in columns)


def examples_table(rows: list[Row], _: argparse.Namespace) -> Iterator[Iterable[str]]:
    yield "example", "method", "status", "objective", "bound", "seconds"
    for row in sorted(rows, key=lambda row: (EXAMPLES.index(row["instance"]), row["method"])):
        run = answer_in(row)
        costs = ("" if value is None else f"{value:.10g}" for value in (run.objective, run.bound))
        yield row["instance"], f"`{row['method']}`", run.status, *costs, f"{run.seconds or 0:.2f}"


def markdown(table: Iterable[Iterable[str]]) -> str:
    header, *rows = map(list, table)
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def faults(rows: list[Row]) -> Iterator[str]:
    for (problem, instance), runs in grouped(rows, "problem", "instance").items():
        answers = {row["method"]: answer_in(row) for row in runs}
        if contradict(answers.values()) or any(run.fault for run in answers.values()):
            yield f"WRONG on {problem} {instance}: {answers}"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)

    def add(
        name: str,
        measure: Callable[..., Any],
        table: Callable[..., Any],
        seconds: float = 10,
        problems: Iterable[str] = FAMILIES,
        methods: Iterable[str] = METHODS,
    ) -> argparse.ArgumentParser:
        shared = [arguments(None, seconds)]
        command = commands.add_parser(
            name, parents=shared, add_help=False, description=measure.__doc__
        )
        command.add_argument("--problems", nargs="*", choices=problems, default=list(problems))
        command.add_argument("--methods", nargs="+", choices=METHODS, default=list(methods))
        command.set_defaults(measure=measure, table=table)
        return command

    add("sizes", measure_sizes, sizes_table)
    ladder = add("ladder", measure_ladder, ladder_table, seconds=60)
    ladder.add_argument("--short", type=float, default=10, help="the short limit")
    add("examples", measure_examples, examples_table, 10, ("shop", *FAMILIES), ["auto"])
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    name = f"paper-proofs-{options.command}"

    def stands(row: Row) -> bool:
        return row["problem"] not in options.problems or row["method"] not in options.methods

    record(name, options.measure(options), stands)
    rows = read_rows(results_file(name)) if results_file(name).exists() else []
    print(f"\n{markdown(options.table(rows, options))}")
    sys.exit("\n".join(faults(rows)) or None)


if __name__ == "__main__":
    main()
