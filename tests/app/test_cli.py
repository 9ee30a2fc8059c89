import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import chainsched
from support.cases import path

EXAMPLE = "example:paper-omc-p1"


def test_a_dash_prints_the_json_alone(cli):
    status, out, _ = cli("solve", EXAMPLE, "--output", "-", "--output", "also.csv")
    result = json.loads(out)
    assert status == 0
    assert [result[key] for key in ("format", "status", "objective", "bound", "gap", "seed")] == [
        1,
        "optimal",
        899,
        899,
        0,
        0,
    ]
    assert cli("verify", EXAMPLE, "also.csv")[:2] == (
        0,
        "feasible and optimal\nobjective  899\nbound      899\ngap        0.00%\n",
    )


def test_verify_exits_1_and_lists_the_violations(cli, tmp_path):
    (tmp_path / "empty.json").write_text('{"operations": []}')
    status, out, _ = cli("verify", EXAMPLE, "empty.json")
    assert (status, out.splitlines()[0]) == (1, "infeasible: 60 violations")


def test_generate_convert_and_solve_from_a_start(cli):
    assert (
        cli(
            "generate",
            "shop",
            "--kind",
            "flow",
            "--jobs=4",
            "--cells",
            2,
            "--seed",
            1,
            "--output",
            "a.xlsx",
        )[0]
        == 0
    )
    assert cli("convert", "a.xlsx", "a.json")[0] == 0
    assert chainsched.read("a.json") == chainsched.generate("shop", 1, kind="flow", jobs=4, cells=2)
    assert (
        cli(
            "solve", "a.json", "--method", "ga", "--set", "generations=1", "--output", "first.json"
        )[0]
        == 0
    )
    assert "optimal" in cli("solve", "a.json", "--method", "exact", "--start", "first.json")[1]


def test_the_reading_options_reach_the_reader(cli, tmp_path):
    (tmp_path / "shop.txt").write_bytes("job;lathe\nВал;1,500\n".encode("cp1251"))
    flags = "--format csv --encoding cp1251 --decimal comma --routing open --with name=mine"
    assert cli("convert", "shop.txt", "shop.xlsx", *flags.split())[0] == 0
    shop = chainsched.read("shop.xlsx")
    assert (shop.name, shop.routing, shop.jobs[0].name) == ("mine", "open", "Вал")
    assert shop.jobs[0].operations[0].times == {"lathe": 1.5}
    assert 'unknown sheet "March"' in cli("solve", "shop.xlsx", "--sheet", "March")[2]


def test_methods_and_sizes_are_listed_with_their_defaults(cli):
    assert all(
        text in cli("methods")[1]
        for text in ("two-layer-ga", "generations=35", "fuzzy-ga", "roll-plant")
    )
    assert "--tightness 0.7" in cli("generate", "multiplant", "--help")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--output", "missing/out.json"], 'the folder "missing" does not exist'),
        (["--output", "out.doc"], 'unknown extension ".doc"'),
        (["--chart", "pie"], 'unknown chart "pie"'),
        (["--method", "serch"], 'did you mean "search"'),
        (["--method", "fuzzy-ga"], "is for multiplant instances"),
        (["--method", "shifting-bottleneck"], "needs a job shop"),
        (["--set", "populaton=3"], 'did you mean "population"'),
        (
            ["--set", "population=1"],
            'parameter "population" of auto: must be greater than or equal to 2',
        ),
        (["--workers", "0"], "workers"),
        (["--seed", "-1"], "seed"),
        (["--time-limit", "nan"], "time limit"),
        (["--start", "nothing.json"], "nothing.json: no such file"),
    ],
)
def test_bad_usage_exits_2_before_any_solving(cli, arguments, message):
    """A search of this instance would run for the whole hour."""
    status, _, errors = cli("solve", path("shop-flexible-small"), "--time-limit", 3600, *arguments)
    assert status == 2
    assert message in errors


def test_an_output_never_replaces_the_input(cli):
    cli("convert", EXAMPLE, "mine.json")
    assert "would replace an input" in cli("solve", "mine.json", "--output", "./mine.json")[2]


@pytest.mark.parametrize(
    "command",
    [
        "solve Mine.csv --output other.csv",
        "convert Mine.csv other.csv",
        "plan Mine.csv --output other.csv",
        "plan example:roll-plant --centres Mine.csv --output other.csv",
        "negotiate Mine.csv theirs.csv --output other.csv",
        "negotiate theirs.csv Mine.csv --transcript other.csv",
        "compare Mine.csv --methods search --out .",
        f"compare {EXAMPLE} --best-known Mine.csv --methods search --out .",
    ],
)
def test_no_command_replaces_an_input_under_another_name(cli, tmp_path, command):
    """Like names in two cases on macOS, hard links are one file with paths that resolve apart."""
    (tmp_path / "Mine.csv").write_text("job,lathe\nA,3\n")
    for name in ("other.csv", "summary.csv"):
        (tmp_path / name).hardlink_to(tmp_path / "Mine.csv")
    status, _, errors = cli(*command.split())
    assert status == 2
    assert errors.endswith(".csv: the output would replace an input file\n")


@pytest.mark.parametrize("output", ["Data/shop.json", "data/Shop.json"])
def test_a_name_in_another_case_is_the_input_if_only_one_is_listed(
    cli, tmp_path, monkeypatch, output
):
    """On exFAT under FUSE both spellings open, with different numbers, but only one is listed."""
    (tmp_path / "Data").mkdir()
    if (tmp_path / "data").exists():
        pytest.skip("needs a file system that heeds case")
    (tmp_path / "data").mkdir()
    cli("convert", EXAMPLE, "Data/Shop.json")
    new, existing = (cli("convert", "Data/Shop.json", output)[0] for _ in range(2))
    assert (new, existing) == (0, 0)

    listing = Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda at: (p for p in listing(at) if p.name[0].isupper()))
    assert "would replace an input" in cli("convert", "Data/Shop.json", output)[2]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(chainsched.InputError, match="No space"):
        chainsched.write(chainsched.read(EXAMPLE), tmp_path / "out.json")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.json", "old")]


def test_help_imports_no_heavy_library():
    code = "import sys; from chainsched.cli.main import run; run(['--help']); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "numba", "pyomo", "pydantic", "matplotlib", "scipy"} & set(modules)


INTERRUPTED = """
import os, signal, sys
from chainsched.api import solving
from chainsched.cli.main import main

def press_ctrl_c(point):
    if point.objective is not None and point.seconds > 1.5:
        os.kill(os.getpid(), signal.SIGINT)

solve = solving.solve
signal.signal(signal.SIGINT, signal.default_int_handler)
solving.solve = lambda *given, **named: solve(*given, **named | {"progress": press_ctrl_c})
main()
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
@pytest.mark.parametrize("method", ["exact", "auto"])
def test_ctrl_c_still_writes_the_best_solution(method, tmp_path):
    instance = chainsched.generate("shop", jobs=15, cells=15)
    chainsched.write(instance, tmp_path / "hard.json")
    arguments = [
        "solve",
        "hard.json",
        "--method",
        method,
        "--time-limit",
        "3600",
        "--output",
        "best.json",
    ]
    subprocess.run(
        [sys.executable, "-c", INTERRUPTED, *arguments], cwd=tmp_path, check=True, timeout=300
    )
    result = chainsched.read_result(tmp_path / "best.json")
    assert result.interrupted
    assert chainsched.verify(instance, result).objective == result.objective
