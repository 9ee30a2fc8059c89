import json

import pytest

import chainsched
from support.cases import CASES, ONE_OF_EACH, case, quickly

GOOD = (
    '{"format": 1, "problem": "shop", "cells": {"车床": 2},\n"jobs": [{"name": "J", '
    '"operations": [{"times": {"车床": 5}}]}]}'
)
JOB = '{"name": "J", "operations": [{"times": {"车床": 5}}]}'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (GOOD[:-9], "line 2, column 54: invalid JSON: the file ends too early"),
        (GOOD.replace("5", "-5"), 'jobs[0] "J".operations[0].times.车床: must not be negative'),
        (GOOD.replace("5", "NaN"), "times.车床: expected a finite number"),
        (GOOD.replace("5", "1e999"), "expected a finite number"),
        (GOOD.replace("5", "true"), "expected a number, found True"),
        (GOOD.replace("5", '"5"'), "expected a number"),
        (GOOD.replace("5", "9" * 400), "too large"),
        (GOOD.replace("5", "9" * 5000), "too many digits"),
        (GOOD.replace('"车床": 5', '"车床2": 5'), 'unknown cell "车床2"; did you mean "车床"?'),
        (
            GOOD.replace('"name"', '"relase": 1, "name"'),
            'unknown key "relase"; did you mean "release"?',
        ),
        (GOOD.replace(JOB, f"{JOB}, {JOB}"), 'jobs[1]: duplicate job name "J"'),
        (GOOD.replace('"车床": 5', '"车床": 5, "车床": 6'), 'line 2: duplicate key "车床"'),
        (GOOD.replace("2", "0"), "cells.车床: a cell needs at least one machine"),
        (GOOD.replace("2", "1.5"), "expected a whole number"),
        (GOOD.replace(JOB, ""), "jobs: must not be empty"),
        (GOOD.replace('"J"', r'"\ud800"'), "not valid Unicode"),
        (GOOD.replace('"format": 1', '"format": 2'), "format 2 is newer"),
        (GOOD.replace('"shop"', '"shops"'), 'did you mean "shop"?'),
        ("[" * 100_000, "nested far too deeply"),
        ("[]", "must be a JSON object"),
    ],
    ids=lambda value: ascii(value[-30:]),
)
def test_bad_input_exits_2_with_file_place_and_cause(cli, tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text, encoding="utf-8")
    status, out, errors = cli("solve", "bad.json")
    assert (status, out) == (2, "")
    assert errors.startswith("error: bad.json: ")
    assert message in errors


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "gbk"])
def test_a_resaved_instance_is_the_same(tmp_path, encoding):
    (tmp_path / "saved.json").write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    assert chainsched.read(tmp_path / "saved.json").cells == {"车床": 2}


def test_a_cell_may_have_absurdly_many_machines():
    assert chainsched.solve(json.loads(GOOD.replace("2", "1000000000"))).objective == 5


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_result_reads_back_whole(name, tmp_path):
    result = quickly(case(name))
    chainsched.write(result, tmp_path / "result.json")
    assert chainsched.read_result(tmp_path / "result.json", case(name)) == result


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_results_stored_in_format_1_still_open(name):
    file = CASES / "format-1" / f"{name}.result.json"
    result = chainsched.read_result(file, case(name))
    assert result.to_dict().items() >= json.loads(file.read_text()).items()
    assert chainsched.verify(case(name), result).objective == pytest.approx(result.objective)


def test_a_workbook_and_a_study_stored_in_format_1_still_open():
    assert chainsched.read(CASES / "format-1" / "multiplant-small.xlsx") == case("multiplant-small")
    study = chainsched.open_study(CASES / "format-1" / "study")
    assert [run.objective for run in study.runs if run.method == "exact"] == [569]
