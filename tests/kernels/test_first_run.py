"""Kernels are compiled once: side by side in a first run, or beforehand by `warm-up`."""

import subprocess
import sys

import pytest

import chainsched
from chainsched.bounds.shop import prover
from chainsched.heuristics.shop.ours.floor.annealer import Annealer
from chainsched.heuristics.shop.ours.floor.decoder import FloorDecoder
from chainsched.heuristics.shop.ours.floor.tuning import FloorAnnealingTuning
from chainsched.problems.shop.floor.indexed import IndexedFloor
from support.cases import case, quickly

SLOW = """from chainsched.kernels.jit import kernel

@kernel
def double(number):
    return 2 * number
"""
AHEAD = """import time
from chainsched.kernels.ahead import Call, compiling_ahead
from slow import double

with compiling_ahead(call := Call.like(double, 1), workers=2):
    while not call.is_compiled():
        time.sleep(0.01)
print(double(21), len(double.stats.cache_misses))
"""
REHEARSED = """import pkgutil, importlib, chainsched
from chainsched.api.warming import REHEARSALS, rehearse
from chainsched.kernels.jit import KERNELS

for module in pkgutil.walk_packages(chainsched.__path__, "chainsched."):
    if not module.name.endswith(("__main__", "cpsat.backend", "cpsat.builder")):
        importlib.import_module(module.name)
for rehearsal in REHEARSALS:
    rehearse(rehearsal, None)
print(*(k.__name__ for k in KERNELS if not k.stats.cache_hits or k.stats.cache_misses))
print(len(KERNELS) > 30)
"""
PLUG_IN = """import chainsched, numba

BY = 1

@numba.njit
def turned(number):
    return (number + BY) % 2

def method(instance, budget, rng):
    order = [turned(0), turned(1)]
    with open(__file__ + ".log", "a") as log:
        print(order, len(turned.stats.cache_misses), file=log)
    return chainsched.decoder(instance).solution(order)
"""


def python(*arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=900).stdout


def test_a_kernel_compiled_ahead_is_not_compiled_here(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (tmp_path / "slow.py").write_text(SLOW)
    (tmp_path / "main.py").write_text(AHEAD)
    assert python(tmp_path / "main.py").split() == ["42", "0"]


@pytest.mark.parametrize("rules", [{}, {"max_wait": 9}, {"shifts": 2}, {"due_dates": 0.1}])
def test_the_prover_is_compiled_ahead_for_the_types_that_it_gets(rules):
    quickly(chainsched.generate("shop", **rules), "refute", 1)
    call = prover.kernel_call(with_floor_rules=bool(rules.keys() - {"max_wait"}))
    assert call.signature in call.kernel.signatures
    assert len(call.kernel.signatures) <= 2  # With the floor's propagators, and without.


@pytest.mark.parametrize("shifts", [0, 2])
def test_the_annealer_is_compiled_ahead_for_the_types_that_it_gets(shifts):
    shop = chainsched.generate("shop", due_dates=0.1, shifts=shifts)
    quickly(shop, iterations=1)
    call = Annealer(FloorDecoder(IndexedFloor(shop)), FloorAnnealingTuning()).kernel_call()
    assert call.signature in call.kernel.signatures
    assert len(call.kernel.signatures) <= 3  # Bare, with calendars or crews, and with modes too.


def test_warm_up_leaves_no_kernel_to_compile(cli):
    status, out, _ = cli("warm-up")
    assert (status, out.startswith("The kernels are compiled")) == (0, True)
    assert python("-c", REHEARSED).split() == ["True"]


def test_warm_up_says_what_is_wrong(cli, monkeypatch):
    status, _, errors = cli("warm-up", "shops")
    assert (status, 'did you mean "shop"' in errors) == (2, True)
    monkeypatch.setattr("chainsched.kernels.cache._folders", lambda: ([], None))
    status, _, errors = cli("warm-up")
    assert (status, "NUMBA_CACHE_DIR" in errors) == (1, True)


def test_a_plug_ins_numba_functions_are_compiled_once_for_a_study(tmp_path):
    instance, file = case("negotiation-two-orders"), tmp_path / "mine.py"
    for source in (PLUG_IN, PLUG_IN.replace("BY = 1", "BY = 2")):
        file.write_text(f"{source}# {tmp_path}")
        study = {"seeds": 2, "iterations": 1, "parallel": 1, "prove_time": 0}
        chainsched.compare([instance], [f"{file}:method"], **study)
    log = (tmp_path / "mine.py.log").read_text().splitlines()
    assert log == ["[1, 0] 1", "[1, 0] 0", "[0, 1] 1", "[0, 1] 0"]
