"""A study reuses only what still stands, and counts only what came within the budget."""

import importlib
import json
import shutil
import sys
import time

import numpy as np
import pytest

import chainsched
from chainsched.experiments.reuse import code_version
from chainsched.experiments.tables import printed
from chainsched.reports.markup import latex_table, markdown_table
from support.cases import CASES, case, path, shop

# In the order 0, 1 the makespan is 7, and in the order 1, 0 it is 11.
TWO_JOBS = chainsched.Shop.from_matrices([[1, 5], [5, 1]])
ORDERS = {7: [0, 1, 2, 3], 11: [2, 3, 0, 1]}
ONCE = {"seeds": 1, "iterations": 1, "prove_time": 0}
ANSWER = """
def plan(instance, budget, rng):
    {}
    return chainsched.decoder(instance).solution(order)
"""


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A package whose knob is two relative imports deep. Calling it sets the makespan."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "lab" / "inner").mkdir(parents=True)
    (tmp_path / "lab" / "knobs.py").write_text("from .inner.deep import ORDER\n")

    def set_makespan(makespan):
        (tmp_path / "lab" / "inner" / "deep.py").write_text(f"ORDER = {ORDERS[makespan]}\n")

    set_makespan(11)
    yield set_makespan
    for name in [name for name in sys.modules if name.partition(".")[0] in ("lab", "mine")]:
        del sys.modules[name]


def outcome(method, **more):
    study = chainsched.compare([TWO_JOBS], [method], out="out", **ONCE | more)
    return study.runs[0].objective, sum(study.reused.values())


@pytest.mark.parametrize(
    ("line", "as_function"),
    [
        ("from lab.knobs import ORDER as order", False),
        ("order = __import__('importlib').import_module('lab.' + 'knobs').ORDER", False),
        ("order = lab.knobs.ORDER", True),
    ],
)
@pytest.mark.usefixtures("no_figures")
def test_an_edit_to_any_of_the_users_modules_is_noticed(lab, tmp_path, line, as_function):
    imports = "import chainsched\n" + "import lab.knobs\n" * as_function
    (tmp_path / "mine.py").write_text(imports + ANSWER.format(line))
    method = "mine.py:plan"
    if as_function:
        sys.path.insert(0, str(tmp_path))
        method = importlib.import_module("mine").plan
    assert [outcome(method), outcome(method)] == [(11, 0), (11, 1)]
    lab(7)
    assert outcome(method) == (7, 0)


@pytest.mark.usefixtures("no_figures")
def test_a_crashed_run_is_tried_again_and_numpys_own_generator_is_seeded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    licence = tmp_path / "licence"

    def drawing(instance, budget, rng):
        licence.read_text()
        decoder = chainsched.decoder(instance)
        return decoder.solution(np.random.permutation(decoder.length))

    def study():
        return chainsched.compare([path("negotiation-20")], [drawing], out="out", **ONCE)

    assert study().runs[0].status == "crashed"
    licence.write_text("")
    again = study()
    assert "1 stored run done again: they had crashed." in str(again)
    np.random.seed(5)
    alone = chainsched.solve(path("negotiation-20"), drawing, iterations=1)
    assert again.runs[0].objective == alone.objective
    assert np.random.random() == np.random.RandomState(5).random()


@pytest.mark.usefixtures("no_figures")
def test_a_released_studys_runs_are_reused_by_name_and_never_mixed(tmp_path):
    folder = shutil.copytree(CASES / "format-1" / "study", tmp_path / "study")

    def study(**more):
        arguments = {"seeds": 1, "time_limit": 5, "prove_time": 0, "out": folder} | more
        return chainsched.compare(
            [path("negotiation-two-orders")], ["exact", "sequential"], **arguments
        )

    assert "Reused 2 of 2 runs: 2 from chainsched 0.1.0.\nThis is chainsched 0.1.0+" in str(study())
    longer = study(seeds=2)
    assert {run.version for run in longer.runs} == {code_version()}
    assert "exact is not to mix versions" in str(longer)
    assert len(list((folder / "replaced").iterdir())) == 2

    file = folder / "runs" / f"{longer.runs[0].key}.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"version": "0.0.1"}))
    assert "several versions of chainsched: 0.0.1 for exact;" in str(chainsched.open_study(folder))
    assert study(renew=True).reused == {code_version(): 1}


def test_only_what_comes_within_the_limit_counts():
    def solution(instance, makespan):
        return chainsched.decoder(instance).solution(ORDERS[makespan])

    def late(instance, budget, rng):
        best = solution(instance, 7)
        time.sleep(budget.remaining + 0.2)
        return best

    def improving(instance, budget, rng):
        yield solution(instance, 11)
        yield late(instance, budget, rng)

    study = chainsched.compare([TWO_JOBS], [late, improving], seeds=1, time_limit=1, prove_time=0)
    assert [(run.status, run.objective) for run in study.runs] == [
        ("timeout", None),
        ("feasible", 11),
    ]
    assert "In 1 run, an answer came after the limit" in str(study)


def test_a_papers_own_cap_is_marked_and_full_time_lifts_it():
    def study(**more):
        methods = ["two-layer-ga[population=4]", "dispatch"]
        return chainsched.compare(
            [case("shop-flexible-small")], methods, seeds=1, time_limit=1, prove_time=0, **more
        )

    assert "own, with budget left: two-layer-ga[population=4] in 1 run, dispatch in 1 run" in str(
        study()
    )
    full = study(full_time=True)
    assert full.to_frame()["stopped_early"].tolist() == [False, False]
    assert full.runs[0].result.parameters["generations"] is None


def test_a_budget_in_evaluations_holds_everyone_to_the_same_count():
    def endless(instance, budget, rng):
        decoder = chainsched.decoder(instance)
        while True:
            decoder.cost(rng.permutation(decoder.length))

    def overspending(instance, budget, rng):
        budget.count(151)
        return chainsched.decoder(instance).solution(range(20))

    methods = ["ga", "coevolution", endless, overspending, "search"]
    study = chainsched.compare(
        [path("negotiation-20")], methods, seeds=1, evaluations=150, prove_time=0
    )
    assert [run.status for run in study.runs] == [*["feasible"] * 3, "timeout", "unsupported"]
    assert study.to_frame()["evaluations"].tolist()[:3] == [150] * 3


def test_beating_a_best_known_value_is_announced_and_the_solution_saved(tmp_path, caplog):
    instances = {"../a": shop({"A": 1}, [{"A": 4}]), "b": TWO_JOBS}
    study = chainsched.compare(
        instances, ["search"], best_known={"../a": 5, "b": 7}, out=tmp_path, **ONCE
    )
    (file,) = (tmp_path / "new-best").iterdir()
    assert "New best: 4 on ../a beats the best-known 5" in caplog.text
    assert file.name in str(study)
    assert chainsched.verify(instances["../a"], file).objective == 4
    assert (tmp_path / "report.tex").read_text().count(r"\includegraphics") == 3


def test_tables_have_even_decimals_and_the_best_of_each_instance_in_bold():
    rows = [("a", 10, 10.25, 0.5), ("a", 12, 12, 0), ("b", 20, 20, None), ("b", 20, 21, 1.4142)]
    columns = ("instance", "best", "mean", "std")
    grid = printed("results", [dict(zip(columns, row, strict=True)) for row in rows], columns)
    assert markdown_table(grid).splitlines()[2:] == [
        "| a | **10** | **10.2** | 0.5 |",
        "| a | 12 | 12.0 | 0.0 |",
        "| b | 20 | **20.0** |  |",
        "| b | 20 | 21.0 | 1.4 |",
    ]
    assert r"a & \textbf{10} & \textbf{10.2} & 0.5 \\" in latex_table(grid)


def test_the_summary_has_the_samples_standard_deviation():
    study = chainsched.compare([path("negotiation-20")], ["pso"], **ONCE | {"seeds": 2})
    first, second = (run.objective for run in study.runs)
    assert study.summary()[0]["std"] == pytest.approx(abs(first - second) / 2**0.5)


def replay(instance, budget, rng, rows):
    keys = ("job", "step", "cell", "start", "end")
    return {"operations": [dict(zip(keys, row, strict=True), machine=1) for row in rows]}


@pytest.mark.parametrize(("passing", "listed"), [(True, False), (False, False), (True, True)])
def test_a_value_for_one_job_order_is_beaten_only_with_one_order(passing, listed, monkeypatch):
    """Two jobs of 1 on each of two machines take 3 in one order, and 4 if one passes the other."""
    shop = chainsched.Shop.from_matrices([[1, 1], [1, 1]], name="two")
    (a, b), (first, second) = (job.name for job in shop.jobs), shop.cells
    rows = [(a, 1, first, 0, 1), (b, 1, first, 1, 2), (b, 2, second, 2, 3)]
    rows.append((a, 2, second, 3, 4) if passing else (a, 2, second, 1, 2))
    known = chainsched.best_known("benchmark:ta011")._replace(value=5)
    monkeypatch.setattr("chainsched.experiments.study.best_known_of", lambda _: known)
    options = {
        "seeds": 1,
        "iterations": 1,
        "prove_time": 0,
        "best_known": {"two": 5} if listed else None,
    }
    study = chainsched.compare([shop], {"replay": (replay, {"rows": rows})}, **options)
    assert [best.result.objective for best in study.new_bests] == [3 + passing] * (
        listed or not passing
    )
    assert ("is no new best" in str(study)) == (passing and not listed)
    assert ("it is no record if" in str(study)) == listed
