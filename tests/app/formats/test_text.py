import csv

import pytest

import chainsched
from support.cases import BENCHMARKS, needs_benchmarks

JOB_SHOP = [[[3], [4]], [[5], [6]], [[7], [8]]]
LAYOUTS = {
    "orlib": "# a comment\n3 2\n0 3 1 4\n1 5 0 6\n0 7 1 8\n",
    "taillard": (
        "Nb of jobs, Nb of Machines\n3 2 1 1 9 9\nTimes\n3 4\n5 6\n7 8\nMachines\n1 2\n2 1\n1 2\n"
    ),
    "fjs": "3 2 1.0\n2 1 1 3 1 2 4\n2 1 2 5 1 1 6\n2 1 1 7 1 2 8\n",
    "fjs-matrix": "3\n2\n2 2 2\n3 0\n0 4\n0 5\n6 0\n7 0\n0 8\n",
    "openshop": "3 2\n3 4\n5 6\n7 8\n",
    "openshop-bounds": "#LB UB\n18 *18\n3 2\n3 5 7\n4 6 8\n",
    "hybridflow-jobs": "3\n2\n2 1\n3 4\n5 6\n7 8",
    "hybridflow-stages": "3\t2\n2\t1\t\n3\t5\t7\t\n4\t6\t8\t\n",
}


def times(shop):
    return [[list(operation.times.values()) for operation in job.operations] for job in shop.jobs]


@pytest.fixture
def read(tmp_path):
    def call(text, member="", encoding="utf-8", name="shop.txt", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return chainsched.read(f"{tmp_path / name}{member}", **options)

    return call


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r")],
)
def test_each_layout_is_detected_however_it_is_saved(read, layout, encoding, end):
    shop = read(LAYOUTS[layout].replace("\n", end), encoding=encoding)
    assert times(shop) == JOB_SHOP
    assert shop.routing == ("open" if layout.startswith("open") else "fixed")
    assert list(shop.cells.values()) == ([2, 1] if layout.startswith("hybrid") else [1, 1])


def test_fjs_machines_may_count_from_0(read):
    assert read("1 2\n1 2 0 3 1 4.5\n").jobs[0].operations[0].times == {"M0": 3, "M1": 4.5}


def test_a_square_matrix_is_never_guessed(read):
    square = "2 2\n2 1\n3 4\n5 6\n"
    with pytest.raises(
        chainsched.InputError, match="--format hybridflow-jobs or --format hybridflow-stages"
    ):
        read(square)
    assert times(read(square, format="hybridflow-stages")) == [[[3], [5]], [[4], [6]]]


def test_one_of_several_instances_is_chosen_by_name(read):
    text = (
        "Prose, 2 instances\n++++\n instance a\n++++\nA 1x1 shop\n1 1\n0 5\n++++\n "
        "instance b\n++++\n1 1\n0 6\n++++ EOF\n"
    )
    assert times(read(text, ":b")) == [[[6]]]
    with pytest.raises(
        chainsched.InputError, match=r"2 instances \(a, b\); choose one, as in shop.txt:a"
    ):
        read(text)


def test_a_tardiness_file_takes_its_size_from_its_name(read):
    jobs = read("1 2 3 4 5 6\n 7 8 9 10\n 11 12", ":2", name="wt2.txt").jobs
    assert [(job.make, job.distribute, job.weight, job.due) for job in jobs] == [
        (0, 7, 9, 11),
        (0, 8, 10, 12),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n0 3 1 4\n1 5 0 6\n", "line 3: the file ends before job 3 of 3"),
        ("2 2\n0 3 1 4\n1 5 0\n", "line 3: expected 4 numbers for job 2 of 2, found 3"),
        ("2 2\n0 3 1 4\n1 -5 0 6\n", "line 3: job 2 of 2 has the negative number -5"),
        ("2 2\n0 3 1 4\n1 nan 0 6\n", 'line 3: expected a number in job 2 of 2, found "nan"'),
        ("2 2\n0 3 1 4\n7 5 0 6\n", "line 3: machine 7 does not exist"),
        ("999999999999 2\n0 3 1 4\n", "the file ends before job 2 of 999999999999"),
    ],
)
def test_a_fault_is_reported_with_its_line(read, text, message):
    with pytest.raises(chainsched.InputError, match=f"shop.txt: .*{message}"):
        read(text)


@needs_benchmarks
@pytest.mark.parametrize("folder", ["jobshop", "flexible", "hybridflow", "openshop"])
def test_public_instances_have_their_listed_sizes(folder):
    with (BENCHMARKS / folder / "best_known.csv").open() as table:
        rows = list(csv.DictReader(table))
    for row in rows[::3]:
        file = BENCHMARKS / folder / row["file"]
        try:
            shop = chainsched.read(file)
        except chainsched.InputError as error:
            assert "more than one format" in str(error)
            shop = chainsched.read(file, "hybridflow-stages")
            assert len(shop.cells) == len(shop.jobs)
        assert len(shop.jobs) == int(row["jobs"])
        assert sum(shop.cells.values()) <= int(row["machines"])


@needs_benchmarks
@pytest.mark.parametrize(
    ("dialect", "twin"),
    [
        ("jobshop_hash_comments/orb07", "jobshop/orb07.txt"),
        ("jobshop_orlib_many_in_one/instance_data_orlib.txt:la21", "jobshop/la21.txt"),
        ("jobshop_taillard_times_machines/tai020_15.txt:2", "jobshop/ta12.txt"),
        ("fjs_classic_variants/Mk01.fjs", "dialects/fjs_zero_based_two_number_header/mk01.txt"),
        ("fjs_classic_variants/BrandimarteMk11.fjs", "flexible/brandimarte/mk11.fjs"),
        (
            "openshop_bounds_header_transposed/tai04_04_01.osp",
            "dialects/openshop_two_line_header/1.txt",
        ),
    ],
)
def test_dialects_of_one_instance_agree(dialect, twin):
    assert times(chainsched.read(f"{BENCHMARKS}/dialects/{dialect}")) == times(
        chainsched.read(BENCHMARKS / twin)
    )
