import csv
import json

import pytest

import chainsched
from chainsched.formats.benchmarks import _variants
from support.cases import BENCHMARKS, needs_benchmarks

ONE_ORDER, FLOW_TIME = {"permutation": True}, {"objective": {"flow_time": 1}}
ONCE = {"seeds": 1, "iterations": 1, "prove_time": 0}


def value(name, keys):
    known = chainsched.best_known(chainsched.read(f"benchmark:{name}", values=keys))
    return known and known.value


@pytest.mark.parametrize(
    ("name", "keys", "published"),
    [
        ("ta001", ONE_ORDER, 1278),
        ("ta001", ONE_ORDER | {"objective": {"makespan": 1}}, 1278),
        ("ta001", {"no_wait": True}, 1486),
        ("ta001", ONE_ORDER | {"no_wait": True, "blocking": True}, 1486),
        ("ta001", {"blocking": True}, 1374),
        ("ta001", ONE_ORDER | FLOW_TIME, 14033),
        ("ta001", FLOW_TIME, None),
        ("ta001", ONE_ORDER | FLOW_TIME | {"blocking": True}, None),
        ("ta001", ONE_ORDER | {"objective": {"makespan": 2}}, None),
        ("ta001", ONE_ORDER | {"now": 5}, None),
        ("ta003", {"no_wait": True}, None),
        ("ta01", {"blocking": True}, None),
    ],
)
def test_a_benchmark_has_the_value_of_its_variant_or_none(name, keys, published):
    assert value(name, keys) == published


def test_another_shop_under_a_benchmarks_name_has_no_value():
    shop = chainsched.Shop.from_matrices([[1, 2]], name="ta01", permutation=True)
    assert chainsched.best_known(shop) is None


def test_reading_says_which_problem_the_value_is_for():
    (free,) = chainsched.read("benchmark:ta001").reading
    (line,) = chainsched.read("benchmark:ta001", values=ONE_ORDER | FLOW_TIME).reading
    assert free.endswith("give --with permutation=true.")
    assert line.startswith("The best-known flow time of ta001 with permutation is 14033, from")


@needs_benchmarks
@pytest.mark.parametrize(
    ("folder", "variant"),
    [
        ("nowait_flowshop", "no_wait"),
        ("flowtime_flowshop", "flow_time"),
        ("blocking_flowshop", "blocking"),
        ("blocking_jobshop", "blocking"),
    ],
)
def test_the_bundled_values_are_the_listed_ones(folder, variant):
    bundled = _variants()
    with (BENCHMARKS / folder / "best_known.csv").open() as table:
        for row in csv.DictReader(table):
            assert bundled[row["instance"].partition("_")[0], variant].value == int(row["upper"])


@pytest.mark.parametrize("key", ["permutation", "no_wait", "blocking"])
@pytest.mark.parametrize(
    ("name", "text"),
    [("a.txt", "1 2\n0 3 1 4\n"), ("a.csv", "job,step,cell,time\nA,1,saw,3\nA,2,mill,4\n")],
)
def test_an_option_turns_a_file_into_a_variant(cli, tmp_path, name, text, key):
    (tmp_path / name).write_text(text)
    assert cli("convert", name, "out.json", "--with", f"{key}=true")[0] == 0
    assert json.loads((tmp_path / "out.json").read_text())[key] is True


def test_the_due_factor_counts_the_fastest_mode_and_keeps_every_rule(tmp_path):
    modes = [{"time": 9}, {"cell": "saw", "time": 4, "uses": {"blades": 1}}]
    job = {"name": "A", "deadline": 50, "operations": [{"modes": modes}, {"times": {"saw": 3}}]}
    keys = {"cells": {"saw": 1}, "budgets": {"blades": 1}, "no_wait": True}
    chainsched.write(chainsched.Shop.parse(keys | {"jobs": [job]}), tmp_path / "a.json")
    dated = keys | {"objective": {"tardiness": 1}, "jobs": [job | {"due": 14, "weight": 1}]}
    assert chainsched.read(tmp_path / "a.json", due_factor=2) == chainsched.Shop.parse(dated)


def nothing(instance, budget, rng):
    yield from ()


def test_a_study_finds_values_by_folder_and_copes_with_no_schedule(tmp_path):
    """Both files have one name. The activity in ``b`` needs 2 of a resource of 1."""
    for folder, need in (("a", 1), ("b", 2)):
        (tmp_path / folder).mkdir()
        text = f"1 1 0 0\n0 1 1 1 [0]\n1 1 1 2 [4]\n2 1 0\n0 1 0 0\n1 1 4 {need}\n2 1 0 0\n1\n"
        (tmp_path / folder / "p.sch").write_text(text)
    (table := tmp_path / "best.csv").write_text("instance,file,upper\nx,a/p.sch,5\ny,b/p.sch,\n")
    files = {folder: tmp_path / folder / "p.sch" for folder in "ab"}
    study = chainsched.compare(files, [nothing], best_known=table, out=tmp_path / "out", **ONCE)
    assert [run.status for run in study.runs] == ["unknown", "infeasible"]
    assert study.references == {"a": (5, "best known"), "b": (None, "infeasible")}
    assert [(row["failed"], row["success_percent"]) for row in study.overall()] == [(1, 50)]
    assert "proven infeasible, so its value" not in str(study)
    assert "1 unknown" in (tmp_path / "out" / "report.md").read_text()
