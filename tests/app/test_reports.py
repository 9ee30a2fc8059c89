import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import chainsched
from support.cases import ONE_OF_EACH, case, quickly, shop

SCRIPT = "<script>console.error(1)</script>"


def awkward_result():
    instance = shop(
        {SCRIPT: 1, "$x_1$": 1, "车床": 1},
        [{SCRIPT: 3}, {"$x_1$": 2}, {"车床": 1}],
        name=r"$\bad{$",
    )
    return quickly(instance)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_every_problem_has_a_page_a_picture_and_a_notebook_view(name, tmp_path):
    result = quickly(case(name))
    for suffix in ("html", "png"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
    page = (tmp_path / "result.html").read_text(encoding="utf-8")
    assert page.count("data-tip=") >= len(result.solution.rows)
    assert all(text in page for text in (result.status, "gap", "Convergence"))
    assert "://" not in page
    assert (tmp_path / "result.png").read_bytes().startswith(b"\x89PNG")
    assert "<img" in result._repr_html_()
    assert name in result.instance._repr_html_()


def test_an_infeasible_result_can_be_written_in_every_format(tmp_path):
    result = quickly(case("multiplant-infeasible"))
    for suffix in ("json", "csv", "xlsx", "html", "svg", "pdf"):
        chainsched.write(result, tmp_path / f"result.{suffix}")
    assert "83 short" in (tmp_path / "result.html").read_text()


def test_names_stay_text_in_pages_and_charts(tmp_path):
    result = awkward_result()
    chainsched.write(result, tmp_path / "page.html")
    chainsched.write(result, tmp_path / "chart.svg", chart="gantt")
    for html in (
        (tmp_path / "page.html").read_text(encoding="utf-8"),
        result._repr_html_(),
        result.instance._repr_html_(),
    ):
        assert SCRIPT not in html
        assert "&lt;script&gt;" in html
        assert "车床" in html
    texts = {element.text for element in ElementTree.parse(tmp_path / "chart.svg").iter()}
    assert {"$x_1$", "车床"} <= texts


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_page_runs_in_a_browser_with_no_console_message(tmp_path):
    chainsched.write(awkward_result(), tmp_path / "page.html")
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        "chromium",
        *flags,
        f"--user-data-dir={tmp_path}/profile",
        "--enable-logging=stderr",
        "--dump-dom",
    ]
    browser = subprocess.run(
        [*command, (tmp_path / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert '<span style="left: 0%;">0</span>' in browser.stdout
    assert "CONSOLE" not in browser.stderr
