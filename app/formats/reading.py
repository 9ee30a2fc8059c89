"""`read`: an instance from any supported file."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from chainsched.core.errors import InputError, reading
from chainsched.formats.benchmarks import ONE_JOB_ORDER, PREFIX, BestKnown, benchmark, best_known_of
from chainsched.formats.due_dates import with_due_dates
from chainsched.formats.frames import as_path
from chainsched.formats.json_text import parse_json, require_format
from chainsched.formats.notices import listening
from chainsched.formats.options import ReadOptions, set_values
from chainsched.formats.source import FilePath, locate, open_source
from chainsched.formats.tables.finding import require_headers
from chainsched.formats.tables.instances import data_from_sheets, sheets_left, subject_of
from chainsched.formats.tables.sheets import Sheet
from chainsched.formats.text import parse_text
from chainsched.problems.base import INSTANCE_FORMAT, Instance
from chainsched.problems.registry import PROBLEMS, problem_named
from chainsched.problems.shop import Shop


def read(
    path: Any,
    format: str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    values: Mapping[str, Any] | None = None,
    due_factor: float | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    dates: str | None = None,
    skip_zeros: bool = False,
    per_piece: bool = False,
) -> Any:
    """Read ``FILE``, ``FILE:NAME``, ``example:NAME``, ``benchmark:NAME`` or a DataFrame.

    The format is detected unless given.
    ``values`` sets keys that the file cannot state, as in ``{"permutation": True}``.
    ``due_factor`` gives a shop's jobs due dates at that multiple of their work, and weights.
    ``columns`` says what a table's headers stand for, as in ``{"Op Seq": "step"}``.
    """
    keys = dict(values or {}) | ({"unit": unit} if unit else {})
    renames = columns or {}
    options = ReadOptions(
        format, encoding, decimal, dates, sheet, keys, due_factor, renames, skip_zeros, per_piece
    )
    return read_instance(as_path(path), options)


def read_instance(file: FilePath, options: ReadOptions, others: Sequence[Sheet] = ()) -> Instance:
    """``others`` are tables from further files, for which ``--columns`` may be meant."""
    if isinstance(file, str) and file.startswith(PREFIX) and not os.path.exists(file):  # noqa: PTH110
        with reading(file):
            return _read_benchmark(file.removeprefix(PREFIX), options)
    with reading(file), listening() as heard:
        path, member = locate(file)
        source = open_source(path, options)
        if source.kind == "text":
            data = parse_text(source.text, Path(path), member, options.format)
        elif member is not None:
            raise InputError(f'the file holds a single instance, so ":{member}" does not apply')
        elif source.kind == "tables":
            require_headers([*source.sheets, *others], options.columns)
            data = data_from_sheets(source.sheets, options, path.stem)
        else:
            data = parse_json(source.text)
            if not isinstance(data, dict):
                raise InputError("an instance must be a JSON object")
            require_format(data, INSTANCE_FORMAT)
        if source.kind != "tables":
            set_values(data, options.values)
        instance = parse_instance(data)
        if options.due_factor is not None:
            instance = with_due_dates(instance, options.due_factor)
        if source.kind != "tables":
            return instance
        return instance.read_from(heard.conclude(subject_of(instance), *sheets_left(source.sheets)))


def _read_benchmark(name: str, options: ReadOptions) -> Instance:
    data, _ = benchmark(name)
    set_values(data, options.values)
    instance = parse_instance(data)
    if options.due_factor is not None:
        instance = with_due_dates(instance, options.due_factor)
    if isinstance(instance, Shop) and (known := best_known_of(instance)):
        line = _account(instance, known)
        logging.getLogger("chainsched").info("%s", line)
        return instance.read_from((line,))
    return instance


def _account(shop: Shop, known: BestKnown) -> str:
    (term,) = (term.replace("_", " ") for term in shop.weights())
    rules = [key for key in ("permutation", "no_wait", "blocking") if getattr(shop, key)]
    variant = f"{shop.name} with {' and '.join(rules)}" if rules else shop.name
    line = f"The best-known {term} of {variant} is {known.value}, from {known.source}."
    if ONE_JOB_ORDER in known.source and not shop.permutation:
        line += " To solve that problem, give --with permutation=true."
    return line


def best_known(instance: Any) -> BestKnown | None:
    """The best-known objective of a benchmark in this variant, and its source. Otherwise None."""
    return best_known_of(as_instance(instance))


def parse_instance(data: Mapping[str, Any]) -> Instance:
    if "problem" not in data:
        raise InputError(f'the key "problem" is missing; it is one of {", ".join(PROBLEMS)}')
    if "solution" in data and "status" in data:
        raise InputError("this is a result, not an instance")
    instance: Instance = problem_named(data["problem"]).instance_type.parse(dict(data))
    return instance


def as_instance(given: Any) -> Instance:
    if isinstance(given, Instance):
        return given
    if isinstance(given := as_path(given), Mapping):
        return parse_instance(given)
    if isinstance(given, str | os.PathLike):
        return read_instance(given, ReadOptions())
    raise InputError(
        f"expected an instance, a dictionary, a path or a DataFrame, not {type(given).__name__}"
    )
