"""A study's folder. Each run is a file named by the hash of everything that decides its outcome."""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock

from chainsched.core.errors import InputError, reading
from chainsched.formats.decoding import decode, read_bytes
from chainsched.formats.files import write_atomically
from chainsched.formats.json_text import dump_json, parse_json, require_format

STUDY_FORMAT = 1
REPORTS = ("runs.csv", "summary.csv", "tests.csv", "report.html", "report.md", "report.tex")

_MANIFEST = "study.json"


def run_key(*identity: Any) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its process ends, however that happens."""
        place = str(self.folder)
        if (self.folder / _MANIFEST).exists():
            self.manifest()
        elif clash := next((name for name in REPORTS if (self.folder / name).exists()), None):
            raise InputError(
                f'this is not a study folder, and its "{clash}" would be replaced', file=place
            )
        try:
            for name in ("runs", "instances"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.folder / ".lock")
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError("another study is writing to this folder", file=place) from None
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file=place) from None
        try:
            yield
        finally:
            lock.release()

    def _write(self, name: str, data: dict[str, Any]) -> None:
        write_atomically(self.folder / name, dump_json({"format": STUDY_FORMAT} | data) + "\n")

    def _parse(self, name: str) -> dict[str, Any]:
        data = parse_json(decode(read_bytes(self.folder / name)))
        if not isinstance(data, dict):
            raise InputError("expected a JSON object")
        return data

    def manifest(self) -> dict[str, Any]:
        with reading(self.folder / _MANIFEST):
            data = self._parse(_MANIFEST)
            require_format(data, STUDY_FORMAT)
            if not {"instances", "methods", "runs"} <= data.keys():
                raise InputError("this is not the list of a study's runs")
            return data

    def save_manifest(self, manifest: dict[str, Any]) -> None:
        self._write(_MANIFEST, manifest)

    def save_instance(self, fingerprint: str, data: dict[str, Any]) -> None:
        write_atomically(self.folder / "instances" / f"{fingerprint}.json", dump_json(data) + "\n")

    def run(self, key: str) -> dict[str, Any] | None:
        """None if the run is missing, or its file is damaged and the run must be done again."""
        name = f"runs/{key}.json"
        try:
            data = self._parse(name)
        except InputError:
            return None
        if data.get("key") != key or "status" not in data:
            return None
        with reading(self.folder / name):
            require_format(data, STUDY_FORMAT)
        return data

    def set_aside(self, key: str, version: str) -> None:
        """Keep a run that is about to be replaced."""
        name = f"{key}-{re.sub(r'[^0-9A-Za-z.+]', '_', version)}.json"
        (self.folder / "replaced").mkdir(exist_ok=True)
        with contextlib.suppress(FileNotFoundError):  # Two labels may share a run.
            (self.folder / "runs" / f"{key}.json").replace(self.folder / "replaced" / name)

    def save_run(self, key: str, outcome: dict[str, Any]) -> None:
        self._write(f"runs/{key}.json", {"key": key} | outcome)
