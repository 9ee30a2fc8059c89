"""A row for each operation: with its cell and time, or with a column of times for each cell."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from chainsched.formats.notices import notice
from chainsched.formats.tables import numerals
from chainsched.formats.tables.lines import Line
from chainsched.formats.tables.names import is_blank
from chainsched.formats.tables.shop import modes
from chainsched.formats.tables.shop.attributes import (
    claim_step_rules,
    keep_usable,
    read_job_columns,
    read_step_columns,
)
from chainsched.formats.tables.shop.drafts import Draft, Job, Step
from chainsched.formats.tables.shop.layouts.machine_columns import machine_columns
from chainsched.formats.tables.shop.layouts.route_text import split_choices
from chainsched.formats.tables.shop.naming import job_names
from chainsched.formats.tables.shop.plant import read_pin
from chainsched.formats.tables.table import Table


def read(table: Table, draft: Draft) -> None:
    _keep_usable(table, draft)
    has_modes = draft.floor and modes.claim_modes(table, draft)
    numbered = "mode" in table.index
    if "cell" not in table.index:
        fate = "no operation takes one" if numbered else "all the jobs share one"
        notice(f"No column names a machine, so {fate}.")
    for line in table:
        if line.has("machines"):
            cell = draft.cells.declare(line.name("cell"))
            line.agree(draft.machines, cell, line.count("machines", 1), "machines")
    choices = _choices(table, draft)
    rows = list(_steps(table, draft))
    in_modes = {id(step) for line, _, step in rows if has_modes and modes.is_mode(line, draft)}
    lines: dict[int, list[Line]] = defaultdict(list)
    for line, _, step in rows:
        lines[id(step)] += [line] * (id(step) not in in_modes)
    if differing := {step for step, own in lines.items() if modes.differ(own, draft)}:
        notice("A step's rows that differ in set-up or crew are its modes, of which one is chosen.")
        in_modes |= differing
    for line, job, step in rows:
        read_step_columns(line, step, draft, of_a_mode=id(step) in in_modes)
        if numbered and id(step) in in_modes and modes.cell_in(line, draft) is None:
            modes.add_mode(line, step, None, draft)
            continue
        if not line.has("cell") and ("cell" in table.index or numbered):
            advice = '; for work on no machine, fill a column "mode"' * draft.floor
            line.fail(f"the cell is empty{advice}", "cell")
        for cell in choices[line.name("cell")] if "cell" in table.index else ["machine"]:
            if id(step) in in_modes:
                modes.add_mode(line, step, cell, draft)
            else:
                draft.allow(job, step, cell, draft.times.length(line, "time"), line)
    for step in {id(step): step for *_, step in rows if step.modes}.values():
        modes.number_modes(step, draft)
    for line, _, step in rows:
        read_pin(line, step, draft)
    if all(len(cells) == 1 for cells in choices.values()):
        draft.tell_alternatives()


def read_by_machine(table: Table, draft: Draft) -> None:
    _keep_usable(table, draft)
    columns = machine_columns(table)
    table.taken |= dict.fromkeys(columns.values(), "")
    draft.cells.all_of(columns)
    for line, job, step in _steps(table, draft):
        read_step_columns(line, step, draft)
        read_pin(line, step, draft)
        filled = {cell: place for cell, place in columns.items() if not is_blank(line.cell(place))}
        able = {cell: place for cell, place in filled.items() if line.duration(place).value}
        if len(able) < len(filled):
            notice("Among a step's machines, a time of 0 is read as: this one cannot do it.")
        if not able:
            line.fail("no machine has a time for this step")
        for cell, place in able.items():
            draft.allow(job, step, cell, draft.times.length(line, place), line)


def _keep_usable(table: Table, draft: Draft) -> None:
    keep_usable(table, draft)
    if draft.floor:
        claim_step_rules(table)


def _choices(table: Table, draft: Draft) -> dict[str, list[str]]:
    """ "M1/M2" lists alternatives if one of its parts is also a cell elsewhere."""
    texts = {line.name("cell") for line in table if line.has("cell")}
    parts = {text: [text] if text in draft.cells else split_choices(text) for text in texts}
    uses = Counter(part for names in parts.values() for part in set(names))
    choices = {}
    for text in sorted(texts):
        shared = len(parts[text]) > 1 and any(uses[p] > 1 or p in draft.cells for p in parts[text])
        choices[text] = parts[text] if shared else [text]
    if example := next((text for text, cells in choices.items() if len(cells) > 1), None):
        notice(f'A cell such as "{example}" is read as alternatives, of which one is chosen.')
    elif example := next((text for text in choices if len(parts[text]) > 1), None):
        notice(f'"{example}" is read as the name of one cell. For alternatives, give each a row.')
    return choices


def _steps(table: Table, draft: Draft) -> Iterator[tuple[Line, Job, Step]]:
    """Each row with its job and its step, which may be one that an earlier row began."""
    if not table.cells("step"):
        table.index.pop("step", None)
    known: dict[tuple[str, object], Step] = {}
    labels: dict[int, set[str | None]] = defaultdict(set)
    above: Step | None = None
    for line, name in zip(table, job_names(table, carried=True), strict=True):
        new = _step(line)
        if not line.has("job") and above and _starts_again(new, above, draft.jobs.get(name)):
            line.fail(f"the steps start again in row {line.row} with no job name", "job")
        job = _job(name, new, known, draft)
        key = job.name, new.code if new.number is None else new.number
        label = modes.label_in(line)
        step = known.get(key) if new.code or label else None
        if step and not _is_alternative(line, step, job, labels[id(step)]):
            step = None
        if job.steps:
            _require_alike(new, job)
        if step is None:
            job.steps.append(step := new)
            known[key] = step
        labels[id(step)].add(label)
        read_job_columns(line, job, draft, only_row=False)
        if line.has("family"):
            line.agree(step.keys, "family", draft.family(line.name("family")), "family")
        yield line, job, (above := step)
    for job in () if draft.context.versioned else draft.jobs.values():
        _lift_family(job)


def _step(line: Line) -> Step:
    if is_blank(cell := line.cell("step")):
        return Step(line)
    code = line.name("step")
    if type(cell) not in (int, float) and not numerals.readings(code):
        return Step(line, code)
    number = line.amount("step")
    as_typed = code.isascii() and (code.isdecimal() or number != int(number))
    return Step(line, code if as_typed else str(number), number)


def _require_alike(step: Step, job: Job) -> None:
    """Either all of a job's rows are in order by number, or none is."""
    for one, other in ((step, job.steps[0]), (job.steps[0], step)):
        if one.code is None and other.code is not None:
            cause = f'the cell is empty, but other rows of job "{job.name}" have a step'
            one.line.fail(cause, "step")
        worded = one.number is None and other.number is not None
        if worded and one.code and not one.code[0].isdecimal():
            cause = f'expected a number like the job\'s other steps, found "{one.code[:40]}"'
            one.line.fail(cause, "step")


def _starts_again(step: Step, above: Step, job: Job | None) -> bool:
    if step.code is None or step.code == above.code or job is None:
        return False
    return step.code == job.steps[0].code or Job("", steps=[above, step]).route()[0] is step


def _job(name: str, step: Step, known: dict[tuple[str, object], Step], draft: Draft) -> Job:
    """Another spelling of a job is another job if its steps begin afresh."""
    if name in draft.jobs or name not in draft.names or step.code is None:
        return draft.job(draft.names.of(name))
    mark = step.code if step.number is None else step.number
    earlier, label = known.get((draft.names.first_like(name), mark)), modes.label_in(step.line)
    afresh = earlier is not None and label in (None, modes.label_in(earlier.line))
    return draft.job(draft.names.declare(name) if afresh else draft.names.of(name))


def _is_alternative(line: Line, step: Step, job: Job, labels: set[str | None]) -> bool:
    """A step that has only a name, such as "inspect", may come again later in the route.

    ``labels`` are those of its modes so far.
    """
    if any(map(str.isdigit, step.code or "")):
        return True
    if (label := modes.label_in(line)) and None not in labels:
        return step is job.steps[-1] and label not in labels
    elsewhere = line.cell("cell") not in (None, step.line.cell("cell"))
    return bool(step.code) and step is job.steps[-1] and elsewhere


def _lift_family(job: Job) -> None:
    """A family on all of a job's rows, or on its first alone, is the job's."""
    families = [step.keys.get("family") for step in job.steps]
    if families[0] and set(families[1:]) in (set(), {None}, {families[0]}):
        job.keys.setdefault("family", families[0])
        for step in job.steps if job.keys["family"] == families[0] else ():
            step.keys.pop("family", None)
