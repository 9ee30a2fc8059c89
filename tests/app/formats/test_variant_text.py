import pytest

import chainsched

RULER = "*" * 72
PSPLIB = f"""{RULER}
file with basedata            : tiny.bas
{RULER}
projects                      :  1
jobs (incl. supersource/sink ):  5
horizon                       :  20
RESOURCES
  - renewable                 :  1   R
  - nonrenewable              :  1   N
  - doubly constrained        :  0   D
{RULER}
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      3      0       7        2        7
{RULER}
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        2          1           4
   3        1          1           5
   4        1          1           5
   5        1          0
{RULER}
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  N 1
{"-" * 72}
  1      1     0       0    0
  2      1     3       2    6
         2     5       1    0
  3      1     4       2    1
  4      1     2       0    0
  5      1     0       0    0
{RULER}
RESOURCEAVAILABILITIES:
  R 1  N 1
    3    6
{RULER}
"""
MMLIB = (
    "jobs  (incl. supersource/sink ):\t5\nRESOURCES\n- renewable : 1 R\n- nonrenewable : 1 N\n"
    "PRECEDENCE RELATIONS:\njobnr.\t#modes\t#successors\tsuccessors\n"
    "1\t1\t2\t\t2 3\n2\t2\t1\t\t4\n3\t1\t1\t\t5\n4\t1\t1\t\t5\n5\t1\t0\n"
    "REQUESTS/DURATIONS\njobnr.\tmode\tdur\tR1\tN1\n"
    "1\t1\t0\t0\t0\n2\t1\t3\t2\t6\n\t2\t5\t1\t0\n3\t1\t4\t2\t1\n4\t1\t2\t0\t0\n5\t1\t0\t0\t0\n"
    "\n RESOURCE AVAILABILITIES \n\tR 1\tN 1\n\t3\t6\n"
)
PROGEN = (
    "2 1 0 0\n0 1 1 1 [0]\n1 1 2 2 3 [1] [4]\n2 1 2 1 3 [-6] [3]\n3 1 0\n"
    "0 1 0 0\n1 1 4 2\n2 1 3 1\n3 1 0 0\n2\n"
)
SETUPS = "3\n2\n1 2\n3 4\n5 6\n0 7 0\n0 0 0\n0 0 0\n0 0 0\n0 0 0\n0 8 0\n"
PAIRS = "3 2\n2\n0 1 1 2\n0 3 1 4\n0 5 1 6\n"
TIMES = "3\n2\n2\n1 2\n3 4\n5 6\n"
JIT = "2 2\n0 3 5 0.1 0.2  1 4 9 0.3 0.4\n1 2 4 0.5 0.6  0 6 12 0.7 0.8\n"
WORKERS = "2 2 3\n1 2 1 2 1 5 3 6 2 1 2 7\n2 1 1 1 1 4 1 2 1 3 8\n"
LAYOUTS = [
    ("psplib", PSPLIB),
    ("psplib", MMLIB),
    ("progen-max", PROGEN),
    ("flowshop-setups", SETUPS),
    ("flowshop-distributed", PAIRS),
    ("flowshop-distributed", TIMES),
    ("jobshop-jit", JIT),
    ("fjs-workers", WORKERS),
]
IDS = [layout for layout, _ in LAYOUTS]


@pytest.fixture
def read(tmp_path):
    def call(text, name="shop.txt", **options):
        (tmp_path / name).write_bytes(text.encode())
        return chainsched.read(tmp_path / name, **options)

    return call


def modes(operation):
    return [(m.cell, m.time, m.needs, m.uses) for m in operation.resolved_modes()]


def lags(shop):
    assert {link.kind for link in shop.links} == {"start-start"}
    return {(link.first[0], link.second[0]): link.min for link in shop.links}


@pytest.mark.parametrize(("layout", "text"), LAYOUTS, ids=IDS)
def test_each_layout_is_told_by_its_content(read, layout, text):
    assert read(text.replace("\n", "\r\n"), "shop") == read(text, format=layout)


@pytest.mark.parametrize("text", [PSPLIB, MMLIB], ids=["psplib", "mmlib"])
def test_a_project_keeps_its_numbers_and_loses_its_dummies(read, text):
    shop = read(text)
    assert (shop.cells, shop.crews, shop.budgets) == ({}, {"R1": 3}, {"N1": 6})
    assert {job.name: job.after for job in shop.jobs} == {"2": (), "3": (), "4": ("2",)}
    assert modes(shop.jobs[0].operations[0]) == [
        (None, 3, {"R1": 2}, {"N1": 6}),
        (None, 5, {"R1": 1}, {}),
    ]


def test_a_first_activity_that_takes_time_is_no_dummy(read):
    shop = read(PSPLIB.replace("  1      1     0 ", "  1      1     9 "))
    assert [(job.name, job.after) for job in shop.jobs[:2]] == [("1", ()), ("2", ("1",))]


def test_a_project_starts_at_its_release_date(read):
    shop = read(PSPLIB.replace("3      0       7", "3      4       7"))
    assert {job.release for job in shop.jobs} == {4}


def test_lags_are_from_start_to_start(read):
    shop = read(PROGEN)
    assert [modes(job.operations[0]) for job in shop.jobs] == [
        [(None, 4, {"R1": 2}, {})],
        [(None, 3, {"R1": 1}, {})],
    ]
    assert lags(shop) == {("1", "2"): 1, ("2", "1"): -6}


@pytest.mark.parametrize(
    ("old", "new", "lag"),
    [
        ("1 1 [0]", "1 1 [2]", {("0", "1"): 2}),
        ("2 1 2 1 3 [-6]", "2 1 2 0 3 [-6]", {("2", "0"): -6}),
    ],
)
def test_the_first_dummy_stays_at_time_0_where_its_lags_matter(read, old, new, lag):
    shop = read(PROGEN.replace(old, new))
    assert (shop.jobs[0].name, shop.jobs[0].operations[0].pin.start) == ("0", 0)
    assert lags(shop).items() >= lag.items()


@pytest.mark.parametrize(
    ("old", "new", "lag"),
    [("[3]", "[5]", {("2", "3"): 5}), ("3 1 0\n", "3 1 1 1 [-9]\n", {("3", "1"): -9})],
)
def test_the_last_dummy_ends_the_project_where_its_lags_matter(read, old, new, lag):
    shop = read(PROGEN.replace(old, new))
    assert (shop.jobs[-1].name, shop.jobs[-1].after) == ("3", ("1", "2"))
    assert lags(shop).items() >= lag.items()


def test_a_set_up_flow_shop_has_one_job_order_and_rows_for_the_previous_job(read):
    shop = read(SETUPS)
    assert shop.permutation
    assert [step.times for step in shop.jobs[1].operations] == [{"M1": 3}, {"M2": 4}]
    assert {(r.cell, r.previous, r.next): r.time for r in shop.changeovers} == {
        ("M1", "J1", "J2"): 7,
        ("M2", "J3", "J2"): 8,
    }


@pytest.mark.parametrize(("text", "cells"), [(PAIRS, ("M0", "M1")), (TIMES, ("M1", "M2"))])
def test_factories_are_suppliers_with_one_job_order(read, text, cells):
    network = read(text)
    assert network.permutation
    assert network.suppliers == dict.fromkeys(("F1", "F2"), dict.fromkeys(cells, 1))
    assert [step.times for step in network.jobs[2].operations] == [{cells[0]: 5}, {cells[1]: 6}]


def test_each_just_in_time_operation_has_its_own_due_date_and_rates(read):
    shop = read(JIT)
    assert shop.objective == {"tardiness": 1, "earliness": 1}
    assert [
        (job.name, job.after, job.operations[0].times, job.due, job.earliness_weight, job.weight)
        for job in shop.jobs[1:3]
    ] == [("J1.2", ("J1.1",), {"M1": 4}, 9, 0.3, 0.4), ("J2.1", (), {"M1": 2}, 4, 0.5, 0.6)]


@pytest.mark.parametrize("name", ["shop.txt", "shop.fjs"])
def test_each_pair_of_machine_and_worker_is_a_mode(read, name):
    shop = read(WORKERS, name)
    assert shop.crews == {"W1": 1, "W2": 1, "W3": 1}
    assert modes(shop.jobs[0].operations[0]) == [
        ("M1", 5, {"W1": 1}, {}),
        ("M1", 6, {"W3": 1}, {}),
        ("M2", 7, {"W2": 1}, {}),
    ]


def test_rows_that_may_be_pairs_or_just_in_time_are_not_guessed(read):
    with pytest.raises(chainsched.InputError, match="--format jobshop-jit or --format orlib"):
        read("1 2\n0 3 1 4 0 1 1 2 0 5\n")


@pytest.mark.parametrize(("layout", "text"), LAYOUTS, ids=IDS)
def test_a_file_without_its_last_line_is_refused(read, layout, text):
    lines = text.removesuffix(f"{RULER}\n").splitlines()[:-1]
    with pytest.raises(chainsched.InputError, match=f"line {len(lines)}: the file ends before"):
        read("\n".join(lines), format=layout)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (PSPLIB, "2           2   3", "2           2", "line 18: .*2 successors, but lists 1"),
        (PSPLIB, "1           4", "1           6", "line 19: activity 6 does not exist"),
        (PSPLIB, "   3        1 ", "   4        1 ", "line 20: expected activity 3"),
        (PSPLIB, "   2     5 ", "   3     5 ", "line 29: expected mode 2 of activity 2"),
        (PSPLIB, ":  5", ":  4", "line 20: activity 5 does not exist"),
        (PSPLIB, ":  0   D", ":  1   D", "line 10: doubly constrained"),
        (PSPLIB, ":  1\n", ":  2\n", "line 4: the file holds 2 projects"),
        (PSPLIB, "- renewable", "- other", "does not give the number of renewable resources"),
        (PROGEN, " [4]", "", "line 3: activity 1 has 2 successors, but 1 lags"),
        (PROGEN, "[-6]", "[x]", "line 4: expected a lag"),
        (PROGEN, "2 1 2 1", "2 3 2 1", "line 4: activity 2 has 3 modes"),
        (PROGEN, "1 1 4 2", "1 1 4 2.5", "line 7: a renewable amount must be a whole number"),
        (SETUPS, "0 8 0", "0 8", "line 11: expected 3 numbers for machine 2's set-ups"),
        (PAIRS, "0 3 1 4", "1 3 0 4", "line 4: job 2 does not pass the machines in order"),
        (JIT, " 0.8", "", "line 3: expected 10 numbers for job 2 of 2, found 9"),
        (WORKERS, "3 8", "4 8", "line 3: worker 4 does not exist: there are 3"),
        (WORKERS, "1 3 8", "2 3 8 3 9", "line 3: .*two times on machine 2 with worker 3"),
    ],
    ids=lambda value: value[:12],
)
def test_an_inconsistent_file_is_refused_with_its_line(read, text, old, new, message):
    assert text.count(old) == 1
    with pytest.raises(chainsched.InputError, match=f"shop.txt: .*{message}"):
        read(text.replace(old, new))
