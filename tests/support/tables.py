"""Tables as people would type them."""

import openpyxl

from support.cases import CASES

TABLES = CASES / "tables"


def workbook(path, **sheets):
    """Each sheet is a list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title.replace("_", " "))
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def routes(shop):
    """Each job's steps as text, such as "Saw 4 > Mill 3|Drill 2"."""
    return {
        job.name: " > ".join(
            "|".join(f"{cell} {time:g}" for cell, time in step.times.items())
            for step in job.operations
        )
        for job in shop.jobs
    }
