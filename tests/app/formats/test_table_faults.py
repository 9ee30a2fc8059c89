"""Tables that were once refused or misread, with the answers of tests/cases/tables/expected.csv."""

import pytest

import chainsched
from support.cases import quickly
from support.tables import TABLES


@pytest.mark.parametrize(
    ("name", "optimum", "notice"),
    [
        ("long_operation_machine.csv", 12, None),
        ("long_camelcase.csv", 12, None),
        ("long_work_center.csv", 12, None),
        ("long_chinese.csv", 12, None),
        ("long_no_step.csv", 15, None),
        ("two_sheets.xlsx", 12, "step by step"),
        ("two_sheets_job_header.xlsx", 12, "step by step"),
        ("wide_blank_corner.csv", 15, None),
        ("route_in_one_cell.csv", 12, None),
        ("wide_machine_time_pairs.csv", 12, None),
        ("one_op_machine_numbers.csv", 5, None),
        ("fjsp_matrix.csv", 9, None),
        ("wide_due_qty_priority.csv", 15, "The jobs have due dates"),
        ("wide_qty.csv", 15, "for the whole lot"),
        ("wide_totalhours.csv", 15, '"Total hours" is not used'),
        ("wide_total_hours_row.csv", 15, "totals in line 5"),
        ("wide_rownumber.csv", 15, '"No." is not used'),
        ("wide_mixed_units.csv", 900, None),
        ("wide_zero2.csv", 15, "--skip-zeros"),
        ("cell_case.csv", 12, '"saw" is read as the cell "Saw"'),
        ("machines_sheet_typo.xlsx", 4, '"Saw" is read as the cell "saw"'),
        ("machines_sheet_wide.xlsx", 4, None),
        ("step_typo_same.csv", 10, "B's step 2 (Saw or Drill)"),
        ("hidden_row.xlsx", 59, 'Row 11 of the sheet "Sheet1" is hidden'),
        ("steps_op10.csv", 12, None),
        ("leading_zeros_format.xlsx", 12, None),
        ("jobshop_uneven.txt", 15, "Not every job has 4 operations"),
    ],
)
def test_the_optimum_and_the_notice(name, optimum, notice, caplog):
    assert quickly(TABLES / name).objective == optimum
    said = " ".join(text for text in caplog.messages if not text.startswith("Compiling"))
    assert notice in said if notice else not said


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("job_name_forgotten.csv", "the steps start again in row 5 with no job name"),
        ("job_list_only.csv", 'no column holds times: its headers are "job_id", "release_time"'),
        ("enc_pl_cp1250.csv", "name it with --encoding"),
    ],
)
def test_the_refusal(name, message):
    with pytest.raises(chainsched.InputError, match=message) as refusal:
        chainsched.read(TABLES / name)
    assert "distribute" not in str(refusal.value)


def test_what_else_is_read(caplog):
    def read(name, **options):
        return chainsched.read(TABLES / name, **options)

    assert [job.due for job in read("wide_due_qty_priority.csv").jobs] == [20, 15, 30]
    assert quickly(read("wide_zero2.csv", skip_zeros=True)).objective == 10
    assert quickly(read("wide_mixed_units.csv", unit="hour")).objective == 15
    assert [job.name for job in read("leading_zeros_format.xlsx").jobs] == [
        "00123",
        "00124",
        "00450",
    ]
    assert list(read("enc_pl_cp1250.csv", encoding="cp1250").cells) == ["Piła", "Cięcie", "Wiertło"]
    timed = read("time_excel_duration.xlsx")
    assert (timed.unit, timed.jobs[0].operations[0].times) == ("hour", {"Saw": 28.5})


def test_an_overdue_order_is_late_from_the_start(caplog):
    """The rush order ends at 4, which is 6 late, and the other at 17."""
    assert quickly(TABLES / "orders_overdue.csv").objective == 17 + 6
    assert '"rush" is overdue by 2' in caplog.text


def test_every_command_says_what_it_read(cli, tmp_path):
    file = TABLES / "wide_due_qty_priority.csv"
    line = (
        "Read 3 jobs with 9 operations on Saw, Mill and Drill. Columns used: "
        "job, Saw, Mill, Drill, Due and Qty as quantity; not used: Priority."
    )
    solve = ("solve", file, "--iterations", 1, "-o", "r.json", "-o", "r.html")
    for command in (solve, ("verify", file, "r.json"), ("convert", file, "shop.json")):
        status, _, errors = cli(*command)
        assert (status, errors.splitlines()[0]) == (0, line)
    assert line in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert chainsched.read_result(tmp_path / "r.json").reading[0] == line
