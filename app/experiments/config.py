"""A study described in a TOML file."""

import glob
import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field

from chainsched.api import plugins
from chainsched.core.errors import InputError, reading
from chainsched.core.records import Record
from chainsched.formats.decoding import decode, read_bytes


class _Method(Record):
    method: str
    label: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)


class _Study(Record):
    instances: tuple[str, ...] = ()
    seeds: Any = None
    time_limit: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
    full_time: bool | None = None
    renew: bool | None = None
    workers: int | None = None
    out: str | None = None
    best_known: str | None = None
    prove_time: float | None = None
    target_gap: float | None = None
    parallel: int | None = None
    scheduler: str | None = None
    timeout: float | None = None
    methods: tuple[_Method, ...] = ()


def read_config(path: Path) -> dict[str, Any]:
    """Arguments for `compare`. Paths count from the file's folder, and may have wildcards."""
    with reading(path):
        try:
            data = tomllib.loads(decode(read_bytes(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"invalid TOML: {error}") from None
        data = {key.replace("-", "_"): value for key, value in data.items()}
        if isinstance(data.get("methods"), list):
            data["methods"] = [{"method": m} if isinstance(m, str) else m for m in data["methods"]]
        study = _Study.parse(data)

    def beside(name: str) -> str:
        return name if name.startswith(("example:", "benchmark:")) else str(path.parent / name)

    arguments = study.model_dump(exclude_none=True)
    arguments |= {key: beside(arguments[key]) for key in ("out", "best_known") if key in arguments}
    arguments["instances"] = [
        beside(file)
        for name in study.instances
        for file in sorted(glob.glob(name, root_dir=path.parent)) or [name]  # noqa: PTH207
    ]
    arguments["methods"] = [
        (beside(m.method) if plugins.names_plugin(m.method) else m.method, m.parameters, m.label)
        for m in study.methods
    ]
    return arguments
