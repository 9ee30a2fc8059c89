"""`reproduce` measures from the optimum only where that is proven, and does no work twice."""

from types import SimpleNamespace

import pytest

from chainsched.experiments import study
from chainsched.experiments.papers import Lab
from chainsched.experiments.papers.distances import (
    Experiment,
    Known,
    distance_tables,
    proofs_note,
)
from chainsched.experiments.results import Record, StudyResults
from support.cases import case


def runs_on(instance, *objectives):
    results = (SimpleNamespace(objective=objective) for objective in objectives)
    return [Record(instance, "ga", 0, "feasible", result, None, "") for result in results]


def test_proven_and_unproven_instances_are_never_averaged_together():
    """0%, 10% and 20% above 100. Then 0% and 10% above 200, or 25% and 37.5% above its bound."""
    known = {
        "proven": Known("proven", objectives=[100], bounds=[90, 100]),
        "open": Known("open", objectives=[220, 200], bounds=[160]),
        "impossible": Known("impossible", infeasible=True),
    }
    runs = runs_on("proven", 100, 110, 120, None) + runs_on("open", 200, 220)
    results = StudyResults(["ga"], runs + runs_on("impossible", None), {}, {})
    tables = distance_tables([Experiment("s", results, known)], known.values())
    assert [table.rows for table in tables] == [
        [["s", "ga", 1, 4, 1, 1, 10, 20]],
        [["s", "ga", 1, 2, 1, 0, 5, 10, 31.25]],
        [["open", 200, 160, 20]],
    ]
    note = proofs_note(known.values())
    assert all(text in note for text in ("optimum: 1 of 3", "distances: 1", "only the best known"))


def test_a_bound_above_a_solution_proves_nothing():
    known = Known("wrong", objectives=[100, 99], bounds=[90, 100])
    assert (known.reference, known.bound) == ((99, "best known"), 90)


@pytest.mark.usefixtures("no_figures")
def test_no_proof_and_no_run_is_made_twice(tmp_path, monkeypatch):
    made, run_locally = [], study.run_locally

    def counting(tasks, slots):
        made.extend(task.variant.method for task in tasks if not task.proving)
        return run_locally(tasks, slots)

    monkeypatch.setattr(study, "run_locally", counting)
    lab, instance = Lab(tmp_path), case("negotiation-two-orders")
    for name, methods in (("first", ["sequential"]), ("second", ["sequential", "ga"])):
        lab.find_references(f"{name}-auto", {name: instance}, seconds=60, prove_time=60)
        lab.study(name, {name: instance}, methods, seeds=1, iterations=1)
    assert made == ["auto", "sequential", "ga"]
    assert lab.about(instance).reference == (569, "optimum")
    assert len(list((tmp_path / "second" / "runs").glob("*.json"))) == 2
