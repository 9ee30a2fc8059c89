"""Instances, results, plans and comparisons in a notebook."""

from typing import Any

from chainsched.core.result import Result
from chainsched.formats.tables.instances import instance_grids
from chainsched.problems.base import Instance
from chainsched.reports.document import Document
from chainsched.reports.page import templates
from chainsched.reports.result import result_document


def render(item: Any) -> str:
    if isinstance(item, Instance):
        document = _instance_document(item)
    else:
        document = result_document(item) if isinstance(item, Result) else item.document()
    return templates().get_template("notebook.jinja").render(document=document)


def _instance_document(instance: Instance) -> Document:
    main, *_, settings = instance_grids(instance)
    counts = {key: len(v) for key, v in instance if isinstance(v, tuple | dict)}
    summary = {key: value for key, value in settings.rows if key not in ("format", "name")}
    return Document(instance.name or instance.problem, summary | counts, main)
