"""``chainsched compare``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option

from chainsched.cli import options
from chainsched.cli.reading import ReadingFlags, with_reading_flags
from chainsched.core.errors import InputError

Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


@with_reading_flags(without="sheet")
def compare(
    context: Context,
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Instances, or a study's .toml file.")
    ],
    methods: Annotated[
        str | None,
        Option(metavar="A,B", help="Such as search,ga[population=50],my_file.py:function."),
    ] = None,
    seeds: Annotated[
        int | None, Option(metavar="N", help="Runs of each method on each instance: 5.")
    ] = None,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="Solutions that each run may cost.")
    ] = None,
    full_time: Annotated[
        bool, Option("--full-time", help="Lift the papers' own limits, or restart what ends early.")
    ] = False,
    renew: Annotated[
        bool, Option("--renew", help="Repeat the stored runs of other versions of chainsched.")
    ] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Cores for each run: 1.")] = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="The folder for runs and reports.")
    ] = None,
    best_known: Annotated[
        str | None, Option(metavar="FILE", help="Columns instance, best_known.")
    ] = None,
    prove_time: Annotated[
        float | None,
        Option(metavar="S", help="Seconds to prove each optimum: the time limit. 0 skips it."),
    ] = None,
    target_gap: Annotated[
        float | None, Option(help="A run this close to the reference succeeds: 0.")
    ] = None,
    parallel: Annotated[
        int | None, Option(metavar="N", help="Runs at a time: as many as the cores allow.")
    ] = None,
    scheduler: Scheduler = None,
    timeout: Annotated[
        float | None, Option(metavar="S", help="Stop a run with no time limit after this: 600.")
    ] = None,
    *,
    reading: ReadingFlags,
) -> None:
    """Compare methods over instances and seeds, with statistics and figures."""
    from chainsched.cli.progress import run_counter
    from chainsched.experiments import study
    from chainsched.experiments.config import read_config
    from chainsched.experiments.store import REPORTS
    from chainsched.formats.reading import read_instance

    arguments: dict[str, Any] = {}
    for file in files:
        if file.lower().endswith(".toml"):
            arguments |= read_config(Path(file))
    for key, value in context.params.items():
        given = value is not None and value is not False
        if given and key not in ("files", *vars(reading)):
            arguments[key] = value
    for needed in ("methods", "out"):
        if not arguments.get(needed):
            raise InputError(f"--{needed} is missing")
    read_options = reading.parse()
    names = list(arguments.pop("instances", ()))
    names += (file for file in files if not file.lower().endswith(".toml"))
    reports = [str(Path(arguments["out"], name)) for name in REPORTS]
    options.protect_inputs(reports, filter(None, (*names, arguments.get("best_known"))))
    instances = [study.FromFile(read_instance(name, read_options), name) for name in names]
    try:
        with run_counter() as progress:
            comparison = study.compare(instances, progress=progress, **arguments)
    except KeyboardInterrupt:
        print("Interrupted. The finished runs are stored; the same command does the rest.")
        raise Exit(130) from None
    report = Path(arguments["out"], "report.html")
    print(f"{comparison}\nwrote {report}, with .md, .tex and .csv files beside it")
