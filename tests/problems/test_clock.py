import datetime as dt
import json

import pytest

import chainsched
from chainsched import InputError, Shop
from support.cases import case, path, shop

CLOCK = {"start": "2027-03-01T06:00", "unit": "hour"}


def dated(job=(), step=(), **keys):
    jobs = [{"name": "A", "operations": [{"times": {"saw": 2}, **dict(step)}], **dict(job)}]
    return Shop.parse({"clock": CLOCK, "cells": {"saw": 1}, "jobs": jobs, **keys})


@pytest.mark.parametrize(
    ("due", "hours"),
    [
        ("2027-03-02", 42),
        (dt.date(2027, 3, 2), 42),
        ("2027-03-02T00:00", 18),
        ("2027-03-01 07:30", 1.5),
        (dt.datetime(2027, 3, 1, 4), -2),
    ],
)
def test_a_due_date_with_no_time_is_that_days_end(due, hours):
    assert dated({"due": due}).jobs[0].due == hours


def test_every_moment_may_be_a_date():
    fixed = {"cell": "saw", "start": "2027-03-01T05:00", "end": "2027-03-01T07:00"}
    written = dated(
        {"release": "2027-02-20"},
        {"fixed": fixed},
        now="2027-03-01T06:30",
        downtime=[{"start": "2027-03-03", "end": "2027-03-03"}],
        shifts={"saw": {"period": 24, "open": [["2027-03-01T06:00", "2027-03-01T14:00"]]}},
    )
    assert written == dated(
        step={"fixed": fixed | {"start": -1, "end": 1}},
        now=0.5,
        downtime=[{"start": 42, "end": 66}],
        shifts={"saw": {"period": 24, "open": [[0, 8]]}},
    )


@pytest.mark.parametrize(
    ("due", "clock", "message"),
    [
        ("2027-03-02", None, r'jobs\[0\] "A".due: a date needs the key "clock"'),
        ("Friday", CLOCK, r'jobs\[0\] "A".due: expected a date like'),
        ("2027-03-02T10:00+01:00", CLOCK, "no time zone"),
    ],
)
def test_a_doubtful_date_is_refused(due, clock, message):
    with pytest.raises(InputError, match=message):
        dated({"due": due}, clock=clock)


def test_a_result_shows_dates_beside_the_numbers(tmp_path):
    result = chainsched.solve(dated({"release": 1, "due": 2}, {"code": "OP10"}), iterations=1)
    chainsched.write(result, tmp_path / "result.json")
    stored = json.loads((tmp_path / "result.json").read_text())
    assert stored["solution"]["operations"] == [
        {"job": "A", "step": 1, "cell": "saw", "machine": 1, "start": 1, "end": 3}
        | {"code": "OP10", "start_date": "2027-03-01T07:00", "end_date": "2027-03-01T09:00"}
    ]
    assert stored["details"]["jobs"][0]["due_date"] == "2027-03-01T08:00"


def test_labels_are_kept_but_change_no_fingerprint():
    plain = shop({"saw": 1}, [{"saw": 2}])
    data = plain.to_dict() | {"unit": "minute"}
    data["jobs"][0] |= {"order": "0042", "quantity": 5}
    data["jobs"][0]["operations"][0]["code"] = "OP10"
    labelled = Shop.parse(data)
    assert (labelled, labelled.fingerprint()) == (plain, plain.fingerprint())
    assert labelled.to_dict() == data


def test_another_programs_keys_of_the_same_names_are_still_ignored():
    result = chainsched.solve(case("shop-open-small"), iterations=1)
    rows = [row.to_dict() | {"code": 7, "work": "much"} for row in result.solution.operations]
    assert chainsched.verify(path("shop-open-small"), rows).objective == result.objective


def test_an_edited_result_is_judged_by_its_numbers(caplog):
    instance = dated({"release": 1})
    rows = chainsched.solve(instance, iterations=1).solution.to_dict()["operations"]
    assert "before its release" in str(
        chainsched.verify(instance, [rows[0] | {"start": 0, "end": 2}])
    )
    assert "The numbers count" in caplog.text
