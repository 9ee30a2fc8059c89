"""The manual's samples run, and its links and lists are complete."""

import json
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

import chainsched
from chainsched.experiments.config import read_config
from support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_the_samples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("chainsched.api.solving.DEFAULT_TIME_LIMIT", 0.5)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    for language, code in re.findall(
        r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL
    ):
        if language == "python":
            exec(code, names)
        elif language == "json":
            assert chainsched.solve(json.loads(code)).solution is not None
        elif language == "toml":
            (tmp_path / "study.toml").write_text(code)
            assert len(read_config(tmp_path / "study.toml")["methods"]) == 3
        elif language == "csv":
            (tmp_path / "progress.csv").write_text(code)
        elif language == "sh":
            for command in re.findall("^chainsched (.*)", code, re.MULTILINE):
                assert cli(*shlex.split(command))[0] == 0, command


@each_page
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"\$\$.*?\$\$|```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", prose):
        target = page.parent / file
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                heading.lower().replace("'", "").replace(" ", "-") for heading in headings
            ]


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in chainsched.__all__:
        assert callable(getattr(chainsched, name))
        assert re.search(f"`{name}[`(]", manual)


def test_every_source_file_is_installed():
    for marker in ROOT.glob("*/__init__.py"):
        top = marker.parent
        package = import_module("chainsched" if top.name == "app" else f"chainsched.{top.name}")
        for file in top.rglob("*.*"):
            if "__pycache__" not in file.parts:
                assert (Path(package.__file__).parent / file.relative_to(top)).exists()
