"""SIGTERM saves what Ctrl-C saves, even when every process of the job gets it, as under Slurm."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import chainsched
from chainsched.core.child import Child
from support.cases import case, path

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PLUGINS = """
import multiprocessing, os, signal, subprocess, time
import chainsched

def forwards(instance, budget, rng):
    decoder = chainsched.decoder(instance)
    return decoder.solution(list(range(decoder.length)))

def terminates_the_command(instance, budget, rng):
    yield forwards(instance, budget, rng)
    os.kill(os.getpid(), signal.SIGTERM)
    while not budget.exhausted():
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGTERM)

def terminates_the_study_once(instance, budget, rng):
    if not os.path.exists("terminated"):
        open("terminated", "w").close()
        os.kill(os.getppid(), signal.SIGTERM)
        time.sleep(3600)
    return forwards(instance, budget, rng)

def announce_and_sleep(ready):
    ready.set()
    time.sleep(20)

def stops_its_own_processes(instance, budget, rng):
    context = multiprocessing.get_context("fork")
    forked = context.Process(target=announce_and_sleep, args=[ready := context.Event()])
    forked.start()
    ready.wait()
    forked.terminate()
    forked.join()
    program = subprocess.Popen(["sleep", "20"])
    program.terminate()
    assert forked.exitcode == program.wait() == -signal.SIGTERM
    return forwards(instance, budget, rng)
"""
TWO_ORDERS = path("negotiation-two-orders")
STUDY = ["--seeds=1", "--iterations=1", "--parallel=1", "--prove-time=0", "--out=study"]


@pytest.fixture
def command(tmp_path):
    """Runs a command in a process of its own, beside the plug-ins, and gives its status."""
    (tmp_path / "mine.py").write_text(PLUGINS)

    def call(name, *arguments):
        words = [sys.executable, "-m", "chainsched", name, TWO_ORDERS, *arguments]
        return subprocess.run(words, cwd=tmp_path, timeout=300).returncode

    return call


def outcomes(folder):
    return [(run.method, run.status) for run in chainsched.open_study(folder / "study").runs]


def test_sigterm_sent_twice_still_writes_the_best_solution(command, tmp_path):
    method = "--method=mine.py:terminates_the_command"
    assert command("solve", method, "--time-limit=3600", "--output=best.json") == 0
    result = chainsched.read_result(tmp_path / "best.json")
    assert result.interrupted
    assert chainsched.verify(TWO_ORDERS, result).feasible


def test_sigterm_keeps_a_studys_finished_runs_and_no_others(command, tmp_path):
    first, second = "mine.py:forwards", "mine.py:terminates_the_study_once"
    assert command("compare", f"--methods={first},{second}", *STUDY) == 130
    assert outcomes(tmp_path) == [(first, "feasible")]
    assert command("compare", f"--methods={first},{second}", *STUDY) == 0
    assert outcomes(tmp_path) == [(first, "feasible"), (second, "feasible")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_child_outlasts_a_signal_from_its_first_moment(number):
    """Were it to die first, its solve would fail, or its run would be stored as crashed."""
    child = Child("builtins:isinstance")
    try:
        os.kill(child._process.pid, number)
        child.started.wait()
        os.kill(child._process.pid, number)
        child.send("a request")
        assert child.receive(120).message.startswith("TypeError: isinstance()")
    finally:
        child.kill()


def test_a_plug_in_can_still_terminate_its_own_processes(command, tmp_path):
    method = "mine.py:stops_its_own_processes"
    assert command("solve", f"--method={method}", "--time-limit=100") == 0
    assert command("compare", f"--methods={method}", *STUDY) == 0
    assert outcomes(tmp_path) == [(method, "feasible")]


def test_a_library_call_leaves_signals_to_its_caller():
    def state():
        return signal.getsignal(signal.SIGTERM), signal.pthread_sigmask(signal.SIG_BLOCK, ())

    def waits(instance, budget, rng):
        observed.wait()

    def observe(point):
        Child("builtins:isinstance").kill()
        during.append(state())
        observed.set()

    before, during, observed = state(), [], threading.Event()
    chainsched.solve(case("negotiation-two-orders"), waits, iterations=1, progress=observe)
    assert during[0] == state() == before
