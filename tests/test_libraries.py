"""A short use of every library. CI repeats these with the oldest versions that we allow."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsched
from support.cases import ONE_OF_EACH, OPTIMA, case, path, quickly
from support.tables import TABLES

TWO_ORDERS = path("negotiation-two-orders")


@pytest.mark.parametrize("command", ["solve", "verify", "convert", "compare", "plan", "negotiate"])
def test_typer_names_a_missing_argument(cli, command):
    status, _, errors = cli(command)
    assert status == 2
    assert "Missing argument" in errors


@given(st.integers(-1000, -1))
def test_pydantic_names_a_bad_value(make):
    job = {"name": "A", "make": make, "distribute": 1, "due": 1}
    with pytest.raises(chainsched.InputError, match="make: must"):
        chainsched.Negotiation.parse({"jobs": [job]})


def test_charset_normalizer_suggests_the_encoding(tmp_path):
    text = "job,lathe\nШестерня большая для редуктора,3\nВал ведущий со шпоночным пазом,4\n"
    (tmp_path / "shop.csv").write_bytes(text.encode("cp1251"))
    with pytest.raises(chainsched.InputError, match=r"perhaps .*cp1251"):
        chainsched.read(tmp_path / "shop.csv")


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_openpyxl_reads_back_what_it_wrote(name, tmp_path):
    chainsched.write(case(name), tmp_path / "instance.xlsx")
    assert chainsched.read(tmp_path / "instance.xlsx") == case(name)


def test_pyomo_and_highs_prove_an_optimum_that_matplotlib_and_jinja_show(tmp_path):
    result = chainsched.solve(case("multiplant-small"), "exact", 120)
    assert (result.status, result.objective) == ("optimal", OPTIMA["multiplant-small"])
    chainsched.write(result, tmp_path / "result.html")
    assert "image/svg+xml" in (tmp_path / "result.html").read_text(encoding="utf-8")


def test_deap_and_numba_find_a_small_optimum():
    assert quickly(TWO_ORDERS).objective == OPTIMA["negotiation-two-orders"]


def test_a_study_on_dask_is_locked_pickled_tested_and_drawn(tmp_path):
    """With A first neither job is late. With B first, A is late by 1."""
    distributed = pytest.importorskip("distributed")

    def in_order(instance, budget, rng, jobs):
        return chainsched.decoder(instance).solution(jobs)

    jobs = [{"name": n, "make": 0, "distribute": 1, "due": due} for n, due in (("A", 1), ("B", 2))]
    methods = {"A first": (in_order, {"jobs": [0, 1]}), "B first": (in_order, {"jobs": [1, 0]})}
    with distributed.LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", protocol="tcp://", dashboard_address=None
    ) as cluster:
        study = chainsched.compare(
            [{"problem": "negotiation", "jobs": jobs}],
            methods,
            seeds=1,
            iterations=1,
            scheduler=cluster.scheduler_address,
            out=tmp_path,
        )
    assert [run.objective for run in study.runs] == [0, 1]
    assert "mean rank" in str(study)
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 4


def test_xlrd_reads_an_old_workbook():
    assert chainsched.read(TABLES / "formatted.xls").jobs[0].name == "00042"


def test_pandas_frames_go_in_and_scip_proves_the_optimum():
    jobs = pd.DataFrame(case("negotiation-two-orders").to_dict()["jobs"])
    rates = case("negotiation-two-orders").to_dict()["rates"]
    instance = chainsched.read(jobs.rename(columns={"name": "job"}), values={"rates": rates})
    result = chainsched.solve(instance, "exact", 60, parameters={"solver": "scip_direct"})
    assert (result.status, result.objective, len(result.to_frame())) == ("optimal", 569, len(jobs))
