"""A comparison's report, in HTML, Markdown, CSV and LaTeX."""

from collections import Counter
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from chainsched.core.numbers import Array
from chainsched.experiments import statistics
from chainsched.experiments.figures import figures
from chainsched.experiments.results import StudyResults
from chainsched.formats.files import write_atomically
from chainsched.formats.tables.output import Grid, to_csv
from chainsched.reports.document import Document
from chainsched.reports.markup import to_latex, to_markdown
from chainsched.reports.page import render_page
from chainsched.reports.pictures import render_charts

_HEADERS = {"deviation_percent": "deviation %", "success_percent": "success %"}
_LISTED_ERRORS = 20  # Keeps the report short; runs.csv has them all.


def _grid(title: str, rows: list[dict[str, Any]]) -> Grid:
    grid = Grid.of(title, rows)
    return grid._replace(header=[_HEADERS.get(key, key.replace("_", " ")) for key in grid.header])


def _pairs(comparison: StudyResults, table: Array) -> list[dict[str, Any]]:
    rows = []
    for pair in statistics.pairwise(table):
        chances = (
            statistics.vargha_delaney(own[pair.first], own[pair.second])
            for own in comparison.scores.values()
        )
        first, second = comparison.methods[pair.first], comparison.methods[pair.second]
        better = first if pair.rank_biserial > 0 else second
        rows.append(
            pair._asdict()
            | {"first": first, "second": second, "rank_biserial": round(pair.rank_biserial, 3)}
            | {key: float(f"{getattr(pair, key):.3g}") for key in ("p", "holm_p")}
            | {
                "A12": round(fmean(chances), 3),
                "better": better if pair.holm_p < statistics.SIGNIFICANCE else None,
            }
        )
    return rows


def _notes(comparison: StudyResults, table: Array) -> list[str]:
    kinds = Counter(reference.kind for reference in comparison.references.values())
    notes = [
        "References: " + ", ".join(f"{count} {kind}" for kind, count in kinds.items()) + ".",
        *comparison.warnings,
    ]
    if test := statistics.friedman(table):
        notes.append(
            f"Friedman's test over {len(table)} instances: chi-square "
            f"{test[0]:.3f}, p = {test[1]:.3g}."
        )
    if len(comparison.methods) > 1 and len(table) < statistics.ENOUGH_INSTANCES:
        notes.append(
            f"Warning: too few instances ({len(table)}) for reliable tests; "
            f"use at least {statistics.ENOUGH_INSTANCES}. More seeds do not help."
        )
    failures = Counter(
        run.status
        for run in comparison.runs
        if run.objective is None and run.status != "infeasible"
    )
    if failures:
        counts = ", ".join(f"{count} {status}" for status, count in failures.items())
        notes.append(f"Runs without a solution: {counts}. They rank last in the tests.")
    if any(reference.value == 0 for reference in comparison.references.values()):
        notes.append(
            "Runs above a reference of 0 have no deviation in percent; "
            "ranks and tests include them."
        )
    return notes


def document(comparison: StudyResults) -> Document:
    means = [[own.mean() for own in scores] for scores in comparison.scores.values()]
    table = np.array(means).reshape(-1, len(comparison.methods)).round(9)
    overall = comparison.overall()
    for row, rank in zip(
        overall, statistics.mean_ranks(table).tolist() if len(table) else (), strict=False
    ):
        row["mean_rank"] = round(rank, 2)
    errors = Counter(
        (run.method, run.status, run.error[:200]) for run in comparison.runs if run.error
    )
    settings = comparison.settings
    budget = {
        key.replace("_", " "): settings[key]
        for key in ("time_limit", "iterations", "workers")
        if settings[key]
    }
    return Document(
        title="Comparison of methods",
        summary={
            "instances": len(comparison.references),
            "methods": len(comparison.methods),
            "runs": len(comparison.runs),
        }
        | budget,
        main_table=_grid("results by instance", comparison.summary()),
        charts=figures(comparison, table) if len(table) else (),
        tables=[
            _grid("methods", overall),
            _grid("pairwise Wilcoxon tests", _pairs(comparison, table) if len(table) else []),
            Grid(
                "errors",
                ("method", "status", "error", "runs"),
                [(*key, n) for key, n in errors.most_common(_LISTED_ERRORS)],
            ),
        ],
        notes=_notes(comparison, table),
    )


def _run_rows(comparison: StudyResults) -> list[dict[str, Any]]:
    rows = []
    for run in comparison.runs:
        reference = comparison.references[run.instance]
        rows.append(
            {"instance": run.instance, "method": run.method, "seed": run.seed, "status": run.status}
            | {
                key: getattr(run.result, key, None)
                for key in ("objective", "bound", "seconds", "gap")
            }
            | {
                "reference": reference.value,
                "reference_is": reference.kind,
                "deviation_percent": reference.deviation(run.objective),
                "time_to_target": comparison.time_to_target(run),
                "error": run.error and " ".join(run.error.split()),
                "file": f"runs/{run.key}.json",
            }
        )
    return rows


def write_reports(comparison: StudyResults, folder: Path) -> None:
    write_atomically(folder / "runs.csv", to_csv(Grid.of("runs", _run_rows(comparison))))
    write_atomically(folder / "summary.csv", to_csv(Grid.of("summary", comparison.summary())))
    report = document(comparison)
    write_atomically(folder / "tests.csv", to_csv(report.tables[1]))
    write_document(report, folder)


def write_document(report: Document, folder: Path) -> None:
    (folder / "figures").mkdir(exist_ok=True)
    for chart in report.charts:
        for file_format in ("svg", "pdf"):
            write_atomically(
                folder / "figures" / f"{chart.kind}.{file_format}",
                render_charts([chart], file_format),
            )
    pictures = [(chart.title, f"figures/{chart.kind}.svg") for chart in report.charts]
    write_atomically(folder / "report.html", render_page(report))
    write_atomically(folder / "report.md", to_markdown(report, pictures))
    write_atomically(folder / "report.tex", to_latex(report))
