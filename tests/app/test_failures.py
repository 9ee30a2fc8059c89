"""A failure in a run does not cost its best solution, and none ends in a traceback."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import chainsched
from chainsched.core.child import Child
from support.cases import OPTIMA, case, path, quickly

TWO_ORDERS = case("negotiation-two-orders")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limits and devices")

GREEDY = """import chainsched

def method(instance, budget, rng):
    decoder = chainsched.decoder(instance)
    yield decoder.solution(range(decoder.length))
    hoard = []
    while True:
        hoard.append(bytearray(10_000))
"""


@pytest.fixture
def killed_solver(monkeypatch):
    """Each solver's process is killed as it gets its model."""
    monkeypatch.setattr(Child, "send", lambda child, request: child._process.kill())


def command(*arguments, megabytes=None, **streams):
    limit = f"ulimit -v {megabytes * 1024}; " if megabytes else ""
    words = ["sh", "-c", f'{limit}exec "$@"', "sh", sys.executable, "-m", "chainsched", *arguments]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(list(map(str, words)), text=True, timeout=300, check=False, **streams)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("shop-flexible-small", "exact"),
        ("shop-flexible-small", "lns"),
        ("floor/weeks-40", "lns"),
        ("suppliers-small", "exact"),
        ("negotiation-20", "exact"),
        ("multiplant-small", "lns"),
        ("customization-small", "lns"),
    ],
)
def test_a_killed_solver_leaves_the_best_solution(
    name, method, killed_solver, failed_parts, caplog
):
    result = quickly(case(name), method, 2)
    assert result.status == "feasible"
    assert chainsched.verify(case(name), result.solution).objective == result.objective
    assert "the process ended with status" in result.details["solver_error"]
    assert f"A part of {method} failed" in caplog.text


@pytest.mark.parametrize(
    ("error", "said"),
    [(MemoryError(), "out of memory"), (KeyError("oops"), "KeyError: 'oops' (test_failures.py")],
)
def test_a_plug_in_that_fails_keeps_what_it_has_yielded(error, said, failed_parts):
    best = chainsched.solve(TWO_ORDERS, "exact", 60).solution

    def failing(instance, budget, rng, yields):
        yield from [best] * yields
        raise error

    result = chainsched.solve(TWO_ORDERS, failing, parameters={"yields": 1})
    assert result.objective == OPTIMA["negotiation-two-orders"]
    assert result.details["solver_error"].startswith(said)
    with pytest.raises(type(error)):
        chainsched.solve(TWO_ORDERS, failing, parameters={"yields": 0})


def test_an_infeasible_answer_after_a_feasible_one_is_still_an_error():
    def sloppy(instance, budget, rng):
        yield chainsched.decoder(instance).solution(range(len(instance.jobs)))
        yield {"jobs": []}

    with pytest.raises(chainsched.SolverError, match="infeasible"):
        chainsched.solve(TWO_ORDERS, sloppy)


def test_a_study_keeps_the_solution_of_a_run_that_crashed_later():
    def failing(instance, budget, rng):
        yield chainsched.decoder(instance).solution(range(len(instance.jobs)))
        raise MemoryError

    (run,) = chainsched.compare([TWO_ORDERS], [failing], seeds=1, iterations=5, prove_time=0).runs
    assert (run.status, run.error) == ("crashed", "out of memory")
    assert chainsched.verify(TWO_ORDERS, run.result.solution).objective == run.objective


@on_linux
def test_a_plug_in_that_takes_all_the_memory_keeps_what_it_has_yielded(tmp_path):
    (tmp_path / "greedy.py").write_text(GREEDY)
    method, file = f"{tmp_path}/greedy.py:method", path("negotiation-two-orders")
    ended = command("solve", file, "--method", method, "--output", "-", megabytes=900)
    result = json.loads(ended.stdout)
    assert (ended.returncode, result["status"]) == (0, "feasible")
    assert result["details"]["solver_error"] == "out of memory, which ulimit -v limits to 900 MB"


@on_linux
@pytest.mark.parametrize(("megabytes", "statuses"), [(150, {1}), (420, {0, 1}), (600, {0})])
def test_a_limit_on_memory_gives_a_schedule_or_a_plain_error(megabytes, statuses):
    quickly("benchmark:ta41", iterations=1)  # The compiler needs more than any of these.
    options = ("--method", "lns", "--iterations", 1, "--workers", 2)
    ended = command("solve", "benchmark:ta41", *options, megabytes=megabytes)
    assert ended.returncode in statuses
    assert "Traceback" not in ended.stderr
    assert "objective" in ended.stdout or "out of memory" in ended.stderr


@on_linux
@pytest.mark.parametrize("words", ["solve example:paper-omc-p1 -o - -o {}", "--help"])
def test_a_full_device_is_a_plain_error_that_costs_no_file(words, tmp_path):
    with Path("/dev/full").open("w") as full:
        ended = command(*words.format(tmp_path / "result.json").split(), stdout=full)
    assert ended.returncode == 2
    assert ended.stderr == "error: standard output: cannot be written: No space left on device\n"
    assert (tmp_path / "result.json").exists() == ("solve" in words)
