import gc
import inspect

import pytest
from hypothesis import HealthCheck, settings

import chainsched
from chainsched.cli.main import run
from chainsched.core.run import Run

# As in the commands. Compiling and Hypothesis both leave many objects for the collector to walk.
gc.set_threshold(200_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=2000)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def failed_parts(request, monkeypatch):
    """A run outlives the failure of a part, so a test would too. It must name this to allow one."""
    failures, note = [], Run.note_failure
    monkeypatch.setattr(
        Run, "note_failure", lambda run, error: failures.append(error) or note(run, error)
    )
    yield failures
    if failures and "failed_parts" not in inspect.signature(request.function).parameters:
        raise failures[0]


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing them is most of the work of a small study's report."""
    monkeypatch.setattr("chainsched.experiments.report.figures", lambda *_: [])


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def table(tmp_path):
    """Reads text as a CSV file. A slash between spaces stands for the end of a line."""

    def read(text, **options):
        (tmp_path / "table.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return chainsched.read(tmp_path / "table.csv", **options)

    return read
