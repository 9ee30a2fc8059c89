"""Stored kernels are used while they are whole and current, and compiled again otherwise."""

import errno
import importlib
import sys
from pathlib import Path

import pytest

from chainsched.kernels import cache, linking

SOURCES = {
    "settings": "from typing import NamedTuple\nBASE = 100\nSTEP = 20\n"
    "class Pair(NamedTuple):\n    first: int\n    second: int\n",
    "helping": "from chainsched.kernels.jit import inlined\nfrom settings import BASE\n"
    "@inlined\ndef number(pair):\n    return BASE + pair.first + 0\n",
    "calling": "from chainsched.kernels.jit import kernel\nimport settings\n"
    "from helping import number\n"
    "@kernel\ndef answer(pair):\n    return number(pair) + settings.STEP\n",
}


class Package:
    """A kernel, its helper and their constants in three files. At first the answer is 123."""

    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        self.cache.mkdir()
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def run(self):
        """The answer after a new import, and whether it came from the cache."""
        try:
            importlib.invalidate_caches()
            module = importlib.import_module("calling")
            answer = module.answer(module.settings.Pair(3, 4))
            return answer, bool(module.answer.stats.cache_hits)
        finally:
            for name in SOURCES:
                sys.modules.pop(name, None)


@pytest.fixture
def package(tmp_path, monkeypatch):
    package = Package(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(cache, "_folders", lambda: ([package.cache], package.cache))
    monkeypatch.setattr(cache, "WRITE_FAILURES", [])
    return package


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("helping", "+ 0", "+ 1", (124, False)),
        ("settings", "BASE = 100", "BASE = 200", (223, False)),
        ("settings", "STEP = 20", "STEP = 30", (133, False)),
        ("settings", "first: int\n    second", "second: int\n    first", (124, False)),
        ("calling", "+ settings", "- settings", (83, False)),
        ("calling", "@kernel", "# A comment.\n@kernel", (123, True)),
    ],
)
def test_a_kernel_is_compiled_again_when_anything_in_it_changes(package, file, old, new, expected):
    assert [package.run(), package.run()] == [(123, False), (123, True)]
    package.edit(file, old, new)
    assert [package.run(), package.run()] == [expected, (expected[0], True)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:-900] + bytes([content[-900] ^ 1]) + content[-899:],
    ],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_entry_is_replaced(package, damage):
    package.run()
    entries = list(package.cache.glob("*.nbc"))
    for entry in entries:
        entry.write_bytes(damage(entry.read_bytes()))
    assert len(entries) == 1 + linking.SUPPORTED
    assert [package.run(), package.run()] == [(123, False), (123, True)]


def test_a_failed_write_costs_no_run_and_leaves_no_old_code(package, monkeypatch, caplog):
    def full_disk(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    package.run()
    package.edit("settings", "BASE = 100", "BASE = 200")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full_disk)
        assert package.run() == (223, False)
    assert "No space left on device" in caplog.text
    assert not list(package.cache.glob("*.tmp"))
    assert package.run() == (223, False)


def test_a_folder_that_cannot_be_written_is_still_read(package, monkeypatch):
    package.run()
    monkeypatch.setattr(cache, "_folders", lambda: ([package.cache], None))
    assert package.run() == (123, True)


def test_an_untried_numba_compiles_helpers_its_own_way(package, monkeypatch):
    monkeypatch.setattr(linking, "SUPPORTED", False)
    assert [package.run(), package.run()] == [(123, False), (123, True)]
    assert [entry.name[:7] for entry in package.cache.glob("*.nbc")] == ["answer-"]
