"""Each paper's experiments, as studies. A module has ``TITLE`` and ``run(lab)``."""

import importlib

from chainsched.core.errors import InputError, unknown
from chainsched.experiments.papers.distances import distance_tables, proofs_note
from chainsched.experiments.papers.lab import Lab
from chainsched.experiments.report import write_document
from chainsched.experiments.store import Store
from chainsched.formats.tables.output import Grid
from chainsched.reports.document import Document

__all__ = ["Lab", "letter_of", "reproduce"]

_MODULES = {
    "A": "suppliers",
    "B": "customization",
    "C": "planning",
    "D": "multiplant",
    "E": "negotiation",
}


def letter_of(paper: str) -> str:
    for letter, topic in _MODULES.items():
        if paper.lower() in (letter.lower(), topic):
            return letter
    raise InputError(unknown("paper", paper, _MODULES))


def reproduce(letter: str, lab: Lab) -> Document:
    module = importlib.import_module(f"{__name__}.{_MODULES[letter]}")
    store = Store(lab.folder)
    with store.locked():
        store.save_manifest(
            {"paper": letter, "settings": {}, "instances": [], "methods": [], "runs": []}
        )
        module.run(lab)
        distances = distance_tables(lab.experiments.values(), lab.known.values())
        report = Document(
            title=f"Paper {letter}: {module.TITLE}",
            summary={"mode": "full" if lab.full else "quick"},
            main_table=Grid("claims", ("claim", "verdict", "evidence", "sample"), lab.claims),
            tables=[*lab.tables, *(table for table in distances if table.rows)],
            notes=[proofs_note(lab.known.values()), *lab.notes],
        )
        write_document(report, lab.folder)
    return report
