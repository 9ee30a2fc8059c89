"""The ``chainsched`` command."""

import contextlib
import gc
import logging
import os
import sys
import threading
from collections.abc import Iterator
from typing import Annotated

import typer

from chainsched import __version__
from chainsched.cli import (
    compare,
    convert,
    generate,
    methods,
    negotiate,
    plan,
    reproduce,
    reschedule,
    solve,
    verify,
    warm_up,
)
from chainsched.cli.signals import treat_sigterm_as_ctrl_c
from chainsched.cli.streams import prepare_streams
from chainsched.core import memory
from chainsched.core.errors import ChainschedError, InputError

# Imports and instances make millions of objects that stay, and hardly any cycles to collect.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    help="Supply-chain production scheduling with checked answers and honest bounds.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)
app.command()(solve.solve)
app.command()(reschedule.reschedule)
app.command()(verify.verify)
app.command()(convert.convert)
app.command(
    add_help_option=False,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)(generate.generate)
app.command()(methods.methods)
app.command()(compare.compare)
app.command()(plan.plan)
app.command()(negotiate.negotiate)
app.command()(reproduce.reproduce)
app.command("warm-up")(warm_up.warm_up)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"chainsched {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@contextlib.contextmanager
def _notices_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("chainsched"), logging.StreamHandler(sys.stderr)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        try:
            with _notices_shown():
                app(arguments, prog_name="chainsched")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except SystemExit as stop:
        return int(stop.code or 0)
    except ChainschedError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except Exception as error:
        if not (cause := memory.shortage(error)):
            raise
        print(f"error: {cause}", file=sys.stderr)
        return 1
    return 0


def main() -> None:
    memory.spare_address_space()
    prepare_streams()
    treat_sigterm_as_ctrl_c()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = run()
    gc.freeze()  # Or Python would walk through every object once more as it ends.
    if any(thread.name == "chainsched-method" for thread in threading.enumerate()):
        # The results are written. Do not wait for a compilation or a plug-in that still runs.
        os._exit(status)
    sys.exit(status)
