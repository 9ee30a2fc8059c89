import pytest

import chainsched
from support.cases import BENCHMARKS, needs_benchmarks, quickly

SETUPS = "2 2\n2 1 1 3 1 2 4\n1 2 1 5 2 6\n\n0 7\n1 0\n\n0 2\n9 0\n"
GRAPH = "3 2 2\n0 2\n1 2\n1 0 4\n2 0 3 1 5\n1 1 2\n"


@pytest.fixture
def read(tmp_path):
    def call(text, name="shop.txt", **options):
        (tmp_path / name).write_text(text)
        return chainsched.read(tmp_path / name, **options)

    return call


@pytest.mark.parametrize("name", ["shop.txt", "shop.fjs"])
def test_a_row_of_set_ups_is_for_the_previous_job(read, name):
    assert {(r.cell, r.previous, r.next): r.time for r in read(SETUPS, name).changeovers} == {
        ("M1", "J1", "J2"): 7,
        ("M1", "J2", "J1"): 1,
        ("M2", "J1", "J2"): 2,
        ("M2", "J2", "J1"): 9,
    }


def test_the_branches_of_a_graph_run_at_once(read):
    shop = read(GRAPH)
    assert [job.after for job in shop.jobs] == [(), (), ("O0", "O1")]
    assert quickly(shop).objective == 5 + 2


@pytest.mark.parametrize(
    ("text", "layout", "words"),
    [
        (SETUPS[:-4], "fjs-setups", "machine 2's set-ups"),
        (GRAPH.replace("1 2\n1 0", "1 3\n1 0"), "fjs-graph", "operation 3 does not exist"),
        (GRAPH.replace("1 2\n1 0", "2 0\n1 0"), "fjs-graph", "wait for each other"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(read, text, layout, words):
    with pytest.raises(chainsched.InputError, match=f"shop.txt.*{words}"):
        read(text, format=layout)


def test_the_due_factor_follows_singer_and_pinedo(read):
    shop = read("5 1\n0 10\n0 11\n0 20\n0 7\n0 30\n", format="orlib", due_factor=1.3)
    assert [(job.due, job.weight) for job in shop.jobs] == [
        (13, 4),
        (14, 2),
        (26, 2),
        (9, 2),
        (39, 1),
    ]
    assert shop.objective == {"tardiness": 1}


def test_the_due_factor_replaces_no_due_date():
    with pytest.raises(chainsched.InputError, match="already has a due date"):
        chainsched.read("example:machine-shop", due_factor=1.3)


@needs_benchmarks
@pytest.mark.parametrize(
    ("file", "factor", "best"),
    [
        ("setups/la01.fjs", None, 721),
        ("graphs/DAFJS01.txt", None, 257),
        ("jobshop/la01.txt", 1.3, 2299),
    ],
)
def test_search_reaches_the_published_optimum(file, factor, best):
    shop = chainsched.read(BENCHMARKS / file, due_factor=factor)
    assert quickly(shop, iterations=600, workers=2).objective == best
