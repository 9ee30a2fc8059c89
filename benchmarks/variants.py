"""`auto` on the public sets of projects and of flow and job shop variants, and a peer after it.

Constants are chosen on the design half of each table, its rows 1, 3, 5, ... The rest is reported.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from common import (
    PROVEN,
    Answer,
    answer,
    arguments,
    excess,
    read_rows,
    record,
    results_file,
    run_peer,
)

import chainsched
from chainsched.core.numbers import rounding_slack

Row = dict[str, str]

ONE_ORDER = {"permutation": True}
HALVES = {"design": slice(0, None, 2), "report": slice(1, None, 2)}


class InstanceSet(NamedTuple):
    """``files`` matches the ``file`` column of the folder's best_known.csv."""

    folder: str
    files: str = ""
    keys: dict[str, Any] | None = None
    closed: bool | None = None
    """Only the instances whose listed value is proven, or only the others."""
    for_pyjobshop: bool = True


SETS = {
    "j30": InstanceSet("rcpsp", "j30"),
    "j60": InstanceSet("rcpsp", "j60"),
    "j120": InstanceSet("rcpsp", "j120"),
    "multi-mode": InstanceSet("multimode"),
    "longest-lags": InstanceSet("rcpspmax"),
    "permutation": InstanceSet("flowshop", keys=ONE_ORDER),
    "no-wait": InstanceSet("nowait_flowshop", keys=ONE_ORDER | {"no_wait": True}),
    "flow-time": InstanceSet("flowtime_flowshop", keys=ONE_ORDER | {"objective": {"flow_time": 1}}),
    "blocking-flow": InstanceSet("blocking_flowshop", keys=ONE_ORDER | {"blocking": True}),
    "set-up-flow": InstanceSet("setup_flowshop"),
    "distributed": InstanceSet("distributed_flowshop"),
    "blocking-job-closed": InstanceSet("blocking_jobshop", keys={"blocking": True}, closed=True),
    "blocking-job-open": InstanceSet("blocking_jobshop", keys={"blocking": True}, closed=False),
    # PyJobShop gives a job one weight, for earliness and tardiness alike.
    "just-in-time": InstanceSet("jit_jobshop", for_pyjobshop=False),
    "workers": InstanceSet("workers"),
}


def listed_rows(chosen: InstanceSet, options: argparse.Namespace) -> list[Row]:
    half = read_rows(options.data / chosen.folder / "best_known.csv")[HALVES[options.half]]
    return [
        row
        for row in half
        if re.match(chosen.files, row["file"])
        and chosen.closed in (None, row["lower"] == row["upper"])
    ][:: options.every]


def peer_answer(instance: Any, peer: str, options: argparse.Namespace) -> Answer:
    if peer == "cpsat":
        return answer(instance, peer, options)
    found = run_peer(instance, options)
    return Answer(found.status, found.objective, found.bound, found.seconds)


def against(found: Answer, listed: Row) -> str | None:
    """What contradicts the table, in which an infeasible instance has no value."""
    if not listed["upper"]:
        return None if found.objective is None else "a schedule for one listed as infeasible"
    lower, upper = float(listed["lower"] or 0), float(listed["upper"])
    if found.status == "infeasible" or (found.bound or 0) > upper + rounding_slack(upper):
        return "a bound above the listed value"
    if found.objective is not None and found.objective < lower - rounding_slack(lower):
        return "a schedule below the listed bound"
    return None


def measure(
    chosen: InstanceSet, rows: list[Row], settings: Row, options: argparse.Namespace
) -> Iterator[dict[str, Any]]:
    sample = listed_rows(chosen, options)[:: options.peer_every]
    for listed in rows:
        instance = chainsched.read(
            options.data / chosen.folder / listed["file"], values=chosen.keys
        )
        answers = {"our": answer(instance, options.method, options)}
        if settings["peer"] != "none" and listed in sample:
            answers["peer"] = peer_answer(instance, settings["peer"], options)
        row: dict[str, Any] = {"instance": listed["instance"], "listed": listed["upper"]}
        for side, found in answers.items():
            comparable = listed["upper"] and found.objective is not None
            figures = found._asdict() | {
                "seconds": found.seconds and round(found.seconds, 2),
                "fault": found.fault or against(found, listed),
                "excess": excess(found.objective, float(listed["upper"])) if comparable else None,
            }
            row |= {f"{side}_{key}": value for key, value in figures.items()}
        yield row | settings


def mean_excess(rows: list[Row], side: str) -> str:
    return f"{fmean(float(row[f'{side}_excess']) for row in rows):.2f}%" if rows else "nothing"


def summary(rows: list[Row], side: str) -> str:
    feasible = [row for row in rows if row["listed"]]
    solved = [row for row in feasible if row[f"{side}_excess"]]
    statuses = [row[f"{side}_status"] for row in rows]
    parts = [
        f"{mean_excess(solved, side)} above the listed values on {len(solved)}",
        f"{sum(status in PROVEN for status in statuses)} of {len(rows)} proven",
        f"{len(feasible) - len(solved)} without a schedule",
    ]
    if refused := statuses.count("refused"):
        parts.append(f"{refused} refused")
    if infeasible := len(rows) - len(feasible):
        parts.append(f"{statuses.count('infeasible')} of {infeasible} proven infeasible")
    faults = [f"{row['instance']}: {row[f'{side}_fault']}" for row in rows if row[f"{side}_fault"]]
    return ", ".join([*parts, *(faults or ["no bound above a listed value"])])


def report(name: str, options: argparse.Namespace) -> Iterator[str]:
    chosen, results = SETS[name], f"variants-{name}-{options.half}"
    peer = "cpsat" if options.peer == "pyjobshop" and not chosen.for_pyjobshop else options.peer
    settings = {key: str(getattr(options, key)) for key in ("method", "seconds", "workers", "seed")}
    settings["peer"] = peer
    wanted = {row["instance"]: row for row in listed_rows(chosen, options)}

    def stands(row: Row) -> bool:
        return options.resume and settings.items() <= row.items()

    def stored() -> list[Row]:
        rows = read_rows(results_file(results)) if results_file(results).exists() else []
        return [row for row in rows if row["instance"] in wanted]

    done = {row["instance"] for row in stored() if stands(row)}
    missing = [row for instance, row in wanted.items() if instance not in done]
    record(results, measure(chosen, missing, settings, options), stands)
    rows = stored()
    yield f"== {name}, {options.method}: {summary(rows, 'our')}"
    if sample := [row for row in rows if row.get("peer_status")]:
        yield f"== {name}, {peer}: {summary(sample, 'peer')}"
        both = [row for row in sample if row["our_excess"] and row["peer_excess"]]
        ours, theirs = mean_excess(both, "our"), mean_excess(both, "peer")
        yield f"== {name}, on the {len(both)} that both solve: {ours} against {theirs}"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("data", type=Path, help="the folder with the sets' folders")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--half", choices=HALVES, default="report")
    parser.add_argument("--every", type=int, default=1, help="only every Nth instance of the half")
    parser.add_argument(
        "--peer-every", type=int, default=1, help="the peer runs every Nth of those"
    )
    parser.add_argument("--resume", action="store_true", help="keep rows with the same settings")
    parser.add_argument("--method", default="auto")
    parser.add_argument(
        "--peer",
        choices=("pyjobshop", "cpsat", "none"),
        default="pyjobshop",
        help="our method cpsat also stands in where PyJobShop cannot state a set",
    )
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has pyjobshop")
    options = parser.parse_args()
    for name in options.sets:
        print(*report(name, options), sep="\n", flush=True)


if __name__ == "__main__":
    main()
