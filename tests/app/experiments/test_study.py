import csv
import shutil
import subprocess
import sys
import time

import pytest

import chainsched
from chainsched.experiments.papers import Lab
from chainsched.experiments.store import Store
from support.cases import case, path

PLUGINS = """
import os, re, time
import chainsched
from neighbour import shuffled

def good(instance, budget, rng, tries=1):
    decoder = chainsched.decoder(instance)
    orders = [shuffled(decoder.length, rng) for _ in range(tries)]
    return decoder.solution(min(orders, key=decoder.cost))

def wrong(instance, budget, rng):
    return []

def raises(instance, budget, rng):
    raise KeyError("oops")

def dies(instance, budget, rng):
    os._exit(3)

def sleeps(instance, budget, rng):
    time.sleep(3600)

def holds_the_interpreter(instance, budget, rng):
    re.match("(a*)*b", "a" * 99)
"""
TWO_ORDERS = path("negotiation-two-orders")


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "neighbour.py").write_text(
        "def shuffled(length, rng):\n    return rng.permutation(length)\n"
    )
    (tmp_path / "mine.py").write_text(PLUGINS)
    return tmp_path / "mine.py"


def stored(folder):
    return {file.name: file.stat().st_mtime_ns for file in (folder / "runs").glob("[!.]*.json")}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.usefixtures("no_figures")
def test_failures_are_recorded_and_the_study_goes_on(cli, mine, tmp_path):
    names = ["good", "wrong", "raises", "dies", "sleeps", "holds_the_interpreter"]
    methods = ",".join(f"mine.py:{name}" for name in names)
    status, out, _ = cli(
        "compare",
        TWO_ORDERS,
        "--methods",
        methods,
        *["--seeds", "1", "--iterations", "1", "--timeout", "3", "--out", "study"],
    )
    with (tmp_path / "study" / "runs.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert status == 0
    assert list(rows[0])[:7] == [
        "instance",
        "method",
        "seed",
        "status",
        "objective",
        "bound",
        "seconds",
    ]
    assert [row["status"] for row in rows] == [
        "feasible",
        "rejected",
        "crashed",
        "crashed",
        "timeout",
        "timeout",
    ]
    assert (rows[0]["reference"], rows[0]["reference_is"], rows[2]["error"]) == (
        "569",
        "optimum",
        "KeyError: 'oops'",
    )
    assert "too few instances" in out
    assert [row[-1] for row in chainsched.open_study("study").document().tables[0].rows] == [
        1,
        4,
        4,
        4,
        4,
        4,
    ]


@pytest.mark.usefixtures("no_figures")
def test_only_what_changed_is_run_again(mine, tmp_path):
    def study(instance, tries, **more):
        before = stored(tmp_path / "out")
        methods = {"mine": (f"{mine}:good", {"tries": tries}), "sequential": "sequential"}
        chainsched.compare(
            [instance],
            methods,
            **{"seeds": 1, "iterations": 1, "prove_time": 0, "out": tmp_path / "out", **more},
        )
        return len(stored(tmp_path / "out").items() - before.items())

    instance = case("negotiation-two-orders")
    assert [study(instance, 1), study(instance, 1), study(instance, 2)] == [2, 0, 1]
    assert study(instance.model_copy(update={"jobs": instance.jobs[1:]}), 2) == 2
    (tmp_path / "neighbour.py").write_text(
        "def shuffled(length, rng):\n    return list(range(length))\n"
    )
    assert study(instance, 2) == 1


def test_after_kill_9_the_same_command_finishes_the_rest(tmp_path):
    (tmp_path / "study.toml").write_text(
        f"instances = ['{TWO_ORDERS}']\nseeds = 3\ntime_limit = 0.4\nprove_time = 0\nout = 'out'\n"
        "methods = ['pso[stall=null]', {method = 'ga', label = 'few', parameters = {stall = 4}}]\n"
    )
    command = [sys.executable, "-m", "chainsched", "compare", str(tmp_path / "study.toml")]
    with subprocess.Popen(command) as first:
        wait_until(lambda: stored(tmp_path / "out"))
        first.kill()
    before = stored(tmp_path / "out")
    subprocess.run(command, check=True)
    assert len(before) < 6 == len(stored(tmp_path / "out"))
    assert before.items() <= stored(tmp_path / "out").items()


def test_two_studies_cannot_write_one_folder(tmp_path):
    with Store(tmp_path).locked(), pytest.raises(chainsched.InputError, match="another study"):
        chainsched.compare([TWO_ORDERS], ["search"], out=tmp_path)


def test_a_study_replaces_no_report_of_the_users_own(tmp_path):
    (tmp_path / "report.tex").write_text("my thesis")
    with pytest.raises(chainsched.InputError, match=r'its "report\.tex" would be replaced'):
        chainsched.compare([TWO_ORDERS], ["search"], out=tmp_path)


def test_runs_cannot_oversubscribe_the_cores():
    with pytest.raises(chainsched.InputError, match="cores here"):
        chainsched.compare([TWO_ORDERS], ["search"], parallel=10_000)


def test_the_reference_is_the_optimum_else_the_best_known_else_the_bound(tmp_path):
    (tmp_path / "known.csv").write_text(
        "instance,best_known\nproven,900\nlisted,319\nimpossible,5\n"
    )
    hard = case("shop-flexible-small")
    instances = {
        "proven": case("paper-omc-p1"),
        "listed": hard,
        "unlisted": hard,
        "impossible": hard,
    }
    study = chainsched.compare(
        instances,
        ["search"],
        seeds=1,
        iterations=4,
        prove_time=0,
        best_known=tmp_path / "known.csv",
    )
    assert [reference.kind for reference in study.references.values()] == [
        "optimum",
        "best known",
        "bound",
        "bound",
    ]
    assert "5 of impossible is below the proven bound" in str(study)


def test_an_optimum_of_0_and_awkward_names_reach_every_report(tmp_path):
    def backwards(instance, budget, rng):
        return chainsched.decoder(instance).solution([1, 0])

    jobs = [
        {"name": name, "make": 0, "distribute": 1, "due": due} for name, due in (("A", 1), ("B", 2))
    ]
    name = "[a_b] 5% & c#$^~\\{ 轧辊"
    instance = chainsched.Negotiation.parse({"name": name, "jobs": jobs})
    study = chainsched.compare(
        [instance], {"_my & 100%": backwards, "ours": "search"}, seeds=1, iterations=1, out=tmp_path
    )
    assert [
        (row["mean"], row["deviation_percent"], row["success_percent"]) for row in study.summary()
    ] == [(1, None, 0), (0, 0, 100)]
    assert r"\_my \& 100\%" in (tmp_path / "report.tex").read_text(encoding="utf-8")
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 4
    if not shutil.which("pdflatex"):
        pytest.skip("compiling the table needs pdflatex")
    subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=batchmode", "report.tex"],
        cwd=tmp_path,
        check=True,
    )
    assert b"Overfull \\hbox" not in (tmp_path / "report.log").read_bytes()


def test_dask_gives_the_local_objectives_even_when_a_worker_is_killed(mine, tmp_path):
    distributed = pytest.importorskip("distributed")
    arguments = {
        "instances": [path("negotiation-20")],
        "methods": ["ga", f"{mine}:good"],
        "seeds": 3,
        "iterations": 3,
        "prove_time": 0,
    }
    local = chainsched.compare(**arguments)

    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address=None
    ) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
        ]
        workers = [
            subprocess.Popen([*command, "--no-nanny", "--no-dashboard", "--host=127.0.0.1"])
            for _ in range(2)
        ]

        def sabotage(done, total):
            """From here on, the plug-in exists only inside the tasks."""
            if done == 1:
                workers[0].kill()
                mine.unlink()
                mine.with_name("neighbour.py").unlink()

        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            remote = chainsched.compare(
                **arguments, scheduler=cluster.scheduler_address, progress=sabotage
            )
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert [run.objective for run in remote.runs] == [run.objective for run in local.runs]
    assert all(run.objective for run in remote.runs)


@pytest.mark.usefixtures("no_figures")
def test_reproduce_sets_the_published_figures_beside_ours(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Lab, "choose", lambda *_: 1)  # Paper A chooses only its number of seeds.
    status, out, _ = cli("reproduce", "a")
    assert status == 0
    assert all(text in out for text in ("1326", "899", "did not hold", "22.5%"))
    assert "Distance from the proven optimum" in out
    assert "Instances with a proven optimum: 3 of 3." in out
    assert (tmp_path / "reproduce-A" / "suppliers" / "runs.csv").is_file()
