import csv
import datetime as dt

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsched
from chainsched.formats.tables import dates
from support.cases import ONE_OF_EACH, case, quickly

CLEAN = "job,make,distribute,due,weight\nA,1.5,20,1200,2\nB,3,40,90,1\n"
JOBS = [("A", 1.5, 20, 1200, 2), ("B", 3, 40, 90, 1)]


def jobs(instance):
    return [tuple(job.to_dict().values()) for job in instance.jobs]


@pytest.fixture
def read(tmp_path):
    def call(text, saved_as="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(saved_as))
        return chainsched.read(tmp_path / "table.csv", **options)

    return call


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\r\n\r\n"),
        CLEAN.upper(),
        "Weight,Due date,JOB,Make (h),distribute,Notes\n2,1200,A,1.5,20,rush\n1,90,B,3,40,\n",
        "Orders for March, 2026\n\n" + CLEAN,
        "Orders, March;;;;\n;;;;\n" + CLEAN.replace(",", ";"),
        CLEAN + "Total,4.5,60,,\n",
        CLEAN + "合计,4.5,60,1290,3\n",
        CLEAN + ",4.5,60,1290,3\n",
        CLEAN + "\nExported from the order system\n",
        ",job,make,distribute,due,weight\n0,A,1.5,20,1200,2\n1,B,3,40,90,1\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_result(read, text):
    assert jobs(read(text)) == JOBS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(
            ("轧辊甲", encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "gbk")
        ),
        ("A型轧辊", "gbk"),
        *((name, "cp1252") for name in ("Müller", "Größe", "café", "Ørsted ½", "Peça São")),
    ],
)
def test_names_survive_their_encoding(read, name, encoding):
    assert read(CLEAN.replace("A", name), encoding).jobs[0].name == name


@pytest.mark.parametrize("name", ["Вал", "Шестерня"])
def test_an_uncertain_encoding_is_asked_for(read, name):
    text = CLEAN.replace("A", name)
    with pytest.raises(chainsched.InputError, match=r"line 2.*--encoding"):
        read(text, "cp1251")
    assert read(text, "cp1251", encoding="cp1251").jobs[0].name == name


def test_a_stray_byte_does_not_turn_utf_8_into_another_encoding(read):
    with pytest.raises(chainsched.InputError, match="line 3"):
        read(CLEAN.replace("A", "cafÃ©").replace("B", "Zoë"), "cp1252")


def test_composed_and_decomposed_accents_name_one_job(read):
    assert len(read("job,step,cell,time\ncaf\u00e9,1,A,1\ncafe\u0301,2,A,1\n").jobs) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace(",", ";").replace("1.5", "1,500"),
            r'cell B2 \("make"\): "1,500" could be 1500 or 1.5; choose --decimal',
        ),
        (CLEAN.replace("1.5", "1,5"), "line 2: the row has more cells than the header"),
        (CLEAN.replace("40", "forty"), r'cell C3 \("distribute"\): expected a number'),
        (CLEAN.replace("40", "-40"), "cell C3.*must not be negative"),
        (CLEAN.replace("40", ""), "cell C3.*empty"),
        (CLEAN[:-9], "cell C3.*empty"),
        (CLEAN.replace("weight", "wieght"), 'did you mean "weight"'),
        (CLEAN.replace("due", "when"), 'line 1: the header lacks "due"'),
        (CLEAN.replace("B", "A"), 'duplicate job name "A"'),
        (CLEAN + "Total,1,1,1,1\n", "looks like a totals row"),
    ],
)
def test_a_doubtful_cell_is_named_and_never_guessed(read, text, message):
    with pytest.raises(chainsched.InputError, match=message):
        read(text)


def test_the_long_and_the_wide_shop_agree(read):
    long = read("job,step,cell,time,machines\nA,20,mill,4,\nA,10,lathe,3,2\nB,10,mill,5,\n")
    wide = read("job,lathe,mill,Total\nmachines,2,1,\nA,3,4,7\nB,,5,5\nTotal,3,9,12\n")
    assert long == wide
    assert (wide.cells, wide.jobs[0].operations[1].times) == ({"lathe": 2, "mill": 1}, {"mill": 4})
    assert read("job,lathe\nA,3\n", values={"routing": "open"}).routing == "open"


def test_a_workbook_with_a_cover_sheet_a_title_and_a_totals_formula(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    page = book.create_sheet("March")
    for row in (
        ["Orders"],
        [],
        [None, *CLEAN.split()[0].split(",")],
        *([None, *job] for job in JOBS),
        [None, "Total", "=SUM(C4:C5)"],
    ):
        page.append(row)
    book.save(tmp_path / "book.xlsx")
    assert jobs(chainsched.read(tmp_path / "book.xlsx")) == JOBS

    page["D5"] = "=D4*2"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(chainsched.InputError, match=r'sheet "March", cell D5.*no stored value'):
        chainsched.read(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-04",
        "2026/3/4",
        "4.3.2026",
        "4 Mar 2026",
        "March 4th, 2026",
        "04-Mar-26",
        "2026年3月4日",
        "20260304",
        46085,
        "2026-03-04T08:00:00",
        dt.datetime(2026, 3, 4, 8),
    ],
)
def test_the_usual_date_spellings(cell):
    assert dates.read_date(cell, dates.orders_in_evidence([cell])) == dt.date(2026, 3, 4)


def test_a_column_settles_its_order_of_day_and_month():
    assert dates.read_date(
        "03/04/2026", dates.orders_in_evidence(["03/04/2026", "25/04/2026"])
    ) == dt.date(2026, 4, 3)
    assert dates.read_date(
        "03/04/2026", dates.orders_in_evidence(["03/04/2026", "04/25/2026"])
    ) == dt.date(2026, 3, 4)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_instance_to_workbook_to_instance_is_the_identity(name, tmp_path):
    chainsched.write(case(name), tmp_path / "instance.xlsx")
    assert chainsched.read(tmp_path / "instance.xlsx") == case(name)


@pytest.mark.parametrize("name", ONE_OF_EACH)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_written_solution_passes_verify(name, suffix, tmp_path):
    result = quickly(case(name))
    chainsched.write(result, tmp_path / f"result.{suffix}")
    assert (
        chainsched.verify(case(name), tmp_path / f"result.{suffix}").objective == result.objective
    )


AWKWARD = [
    "=SUM(A1)",
    "+1",
    "@x",
    "'=y",
    " pad ",
    "Total",
    "007",
    "1e3",
    "a,b;c",
    'q"',
    "a\nb",
    "_x000D_",
    "[cells]",
    "#1",
    "job",
    "TRUE",
    "#N/A",
]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@given(
    st.lists(
        st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=4),
        min_size=3,
        max_size=3,
        unique=True,
    )
)
def test_any_name_survives_a_table_and_none_becomes_a_formula(suffix, tmp_path, names):
    one, two, three = names
    tasks = [
        {"name": one, "options": {two: {"time": 0.1 + 0.2}}},
        {"name": two, "after": [one], "options": {three: {"time": 1}}},
    ]
    instance = chainsched.Customization.parse(
        {"name": three, "holding_rate": 0.1, "orders": [{"name": one, "due": 1, "tasks": tasks}]}
    )
    chainsched.write(instance, file := tmp_path / f"names.{suffix}")
    assert chainsched.read(file) == instance
    if suffix == "csv":
        with file.open(encoding="utf-8-sig", newline="") as stream:
            assert not any(
                cell.startswith(("=", "+", "-", "@")) for row in csv.reader(stream) for cell in row
            )
    else:
        assert all(
            cell.data_type != "f"
            for page in openpyxl.load_workbook(file)
            for row in page
            for cell in row
        )
