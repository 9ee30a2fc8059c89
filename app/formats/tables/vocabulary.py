"""The one table of synonyms: English, German and Chinese headers, for every kind of table.

Case, spaces and punctuation do not count, and neither does an ending such as "ID" or "No.".
A spelling after a semicolon is taken only where no column has one from before it.
"""

import functools
from collections.abc import Iterator

from chainsched.formats.tables.headers import Header, key_of

_MACHINE = "machine, mach, mc, equipment, Maschine, Anlage, 机器, 设备, 机床, 机台"
_CENTRE = (
    "work centre, work center, work ctr, wc, workstation, station, machine group, "
    "Arbeitsplatz, ArbPl, Maschinengruppe, Zelle, 工作中心, 工位, 设备组"
)
_SYNONYMS = {
    "job": "; jobs, workpiece, Werkstück, 工件, 作业",
    "order": (
        "; work order, wo, production order, prod order, manufacturing order, mo, shop order, "
        "works order, job order, Auftrag, Auftrags, Fertigungsauftrag, Fertigungsauftrags, FA, "
        "AUFNR, 订单, 工单, 生产订单, 生产单, 制令单"
        "; orders, sales order, so, customer order, po, lot, batch, Kundenauftrag, Los, "
        "销售订单, 批次"
    ),
    "product": (
        "; part, item, article, sku, Artikel, Produkt, Teil, Teile, 产品, 零件, 物料, 品名"
        "; material, model, products, parts, items, 型号"
    ),
    "customer": "; client, Kunde, Kunden, 客户",
    "step": (
        "; op seq, oper seq, operation seq, operation sequence, op no, op nr, op num, oper no, "
        "operation no, operation number, routing step, process step, Schritt, Arbeitsschritt, "
        "Arbeitsfolge, Vorgangsnummer, Vorgang Nr, VORNR, 工序号, 工序编号, 工序顺序, 工步, 步骤"
        "; seq, sequence, position, pos, Folge, Reihenfolge, 顺序"
    ),
    "operation": (
        "; op, oper, operations, Vorgang, Vorgangs, Arbeitsgang, Arbeitsvorgang, AG, "
        "AVO, 工序, 操作"
        "; task, activity, Aufgabe, 任务"
    ),
    "stage": "; process, phase, Stufe, Prozess, 阶段, 工艺",
    "description": (
        "; operation description, op description, op desc, desc, short text, operation short text, "
        "Beschreibung, Bezeichnung, Kurztext, 描述, 工序描述, 工序内容"
    ),
    "cell": (
        f"; {_MACHINE}, {_CENTRE}, centre, center, resource, Ressource, 资源, 加工机器, 加工设备, "
        "eligible machines, alternative machines, required machine, 可选机器, 可用机器"
        "; department, Abteilung, 车间, 产线"
    ),
    "machine": _MACHINE + ", machine no, machine number, machine nr, machine id",
    "centre": f"; center, {_CENTRE}; cell, resource",
    "machines": (
        "; number of machines, no of machines, num machines, machine count, parallel machines, "
        "Maschinen, Anzahl Maschinen, Maschinenanzahl, Maschinenzahl, 机器数, 设备数, 台数, "
        "机器数量, 设备数量"
    ),
    "time": (
        "; duration, processing time, 时间, 加工时间"
        "; times, processing times, process time, proc time, processing, pt, run time, run, dur, "
        "operation time, op time, machine time, machining time, work time, task time, "
        "production time, standard time, std time, cycle time, unit time, piece time, "
        "Zeit, Dauer, Bearbeitungszeit, Bearbeitungsdauer, Bearbeitung, Laufzeit, Maschinenzeit, "
        "Vorgabezeit, Stückzeit, Einzelzeit, te, 工时, 加工工时, 标准工时, 时长, 加工时长, "
        "耗时, 处理时间"
    ),
    "setup": (
        "; setup time, changeover, changeover time, Rüstzeit, Rüsten, Rüstdauer, tr, "
        "准备时间, 换型时间, 换模时间, 调机时间, 准备工时"
    ),
    "wait": (
        "; wait time, wait after, waiting time, Liegezeit, Wartezeit, 等待时间"
        "; move time, transport time, Transportzeit, 运输时间"
    ),
    "max_wait": (
        "; maximum wait, longest wait, max wait time, maximum wait time, max waiting time, "
        "maximum waiting time, max Wartezeit, maximale Wartezeit, 最长等待时间, 最大等待时间"
    ),
    "release": (
        "; release date, release time"
        "; earliest start, earliest start date, ready time, ready date, arrival, arrival time, "
        "arrival date, available from, Freigabe, Freigabedatum, Freigabetermin, frühester Start, "
        "释放时间, 到达时间, 最早开始, 最早开始时间, 投产日期"
    ),
    "step_release": "; operation release",
    "due": (
        "; due date, 交货期, 交期"
        "; due time, due by, deadline, delivery date, need date, required date, promise date, "
        "promised date, ship date, Liefertermin, Lieferdatum, Termin, Endtermin, Fälligkeit, "
        "fällig, Fälligkeitsdatum, Frist, 交货日期, 交付日期, 截止日期, 截止时间, 交货时间"
    ),
    "deadline": "hard deadline, deadline hard, hard due date, harte Frist, 硬性截止日期",
    "step_deadline": "; operation deadline, op deadline",
    "pin_cell": "; pinned cell, pinned to",
    "pin_machine": "; pinned machine",
    "pin_start": "; pinned start, pinned at, booked start",
    "earliness_weight": "; early weight, earliness penalty, 提前权重",
    "weight": "; 重量, 单重, 权重; job weight, unit weight, penalty weight, Gewichtung, Gewicht",
    "priority": "; prio, rank, urgency, Priorität, 优先级",
    "quantity": (
        "; qty, 数量; order quantity, order qty, pieces, pcs, lot size, batch size, "
        "Menge, Auftragsmenge, Stückzahl, Losgröße, 订单数量, 生产数量, 计划数量, 批量"
        "; count, Anzahl, demand"
    ),
    "lot": "; lot size, batch size, Losgröße, 批量",
    "family": (
        "; setup family, setup group, product family, part family, Familie, Rüstgruppe, "
        "Rüstfamilie, Produktfamilie, 产品族, 零件族"
    ),
    "after": (
        "; after jobs, depends on, predecessor, predecessors, Vorgänger, 前置, 前置工件, 紧前工件"
    ),
    "unbroken": "; uninterrupted, no pause, ohne Pause, nicht unterbrechbar, 不可中断",
    "needs": "; crew, crews, team, operator, tool, Personal, Werkzeug, 班组, 人员",
    "crew": "; crews, team, operator, operators, tool, pool, Personal, Werkzeug, 班组, 人员; name",
    "size": (
        "; crew size, team size, members, people, headcount, count, number, quantity, qty, "
        "Größe, Anzahl, 人数, 数量"
    ),
    "route": (
        "; routing, routes, phases, process route, machine sequence, machine order, "
        "Arbeitsplan, Maschinenfolge, 工艺路线, 路线, 加工路线, 加工顺序"
    ),
    "days": (
        "; day, weekdays, weekday, working days, Tage, Tag, Wochentage, Arbeitstage, 星期, 工作日"
    ),
    "date": "; dates, Datum, 日期; day, Tag; holiday, holidays, Feiertag, Feiertage, 节假日",
    "start": (
        "; from, begin, start time, shift start, opens, von, Beginn, Anfang, Startzeit, "
        "开始, 开始时间"
        "; start date, from date, first day, Startdatum, 开始日期"
    ),
    "end": (
        "; to, until, finish, end time, finish time, shift end, closes, actual end, bis, Ende, "
        "Endzeit, 结束, 结束时间, 完成时间; end date, to date, finish date, last day, "
        "Enddatum, 结束日期"
    ),
    "open": "; shift hours, working hours, hours, time, times, Arbeitszeit, Zeit, 工作时间, 时间",
    "break": "; breaks, pause, Pausen, 休息, 休息时间",
    "previous": "; from, prev, from family, previous family, von, vorher, 从, 前",
    "next": "; to, to family, next family, nach, zu, nachher, 到, 后",
    "price": "; 单价, 价格; unit price, selling price, sales price, Preis, Verkaufspreis, 售价",
    "material_price": (
        "; 材料单价, 材料价格; material cost, Materialpreis, Materialkosten, 材料成本"
    ),
    "hours": "; working hours, available hours, Stunden, Arbeitsstunden, 工时, 可用工时",
    "rate": "; arrival rate, arrivals, Ankunftsrate, 到达率",
    "supplier": "; Lieferant, 供应商",
    "setting": "; Einstellung, 设置",
    "value": "; Wert, 值",
}
# Elsewhere these may name anything, such as a machine, so they count only where they are sought.
_IN_CONTEXT = {
    "blocking": "; blocks, blockierend, 阻塞",
    "mode": "; Modus, 模式",
    "mode_cost": "; cost, costs, Kosten, 成本",
    "uses": "; budget use, Verbrauch, 消耗",
    "worker": "; workers, person, employee, Mitarbeiter, 工人",
    "step_setup": "; operation setup",
    "step_needs": "; operation needs",
    "budget": "; budgets, 预算; name, resource",
    "limit": "size; amount, available, capacity, quantity, Menge, 数量, 上限",
    "first_job": "; first, from job, from, predecessor, Vorgänger, 前置工件",
    "first_step": "; first operation, from step, predecessor step",
    "second_job": "; to job, to, successor, Nachfolger, 后续工件",
    "second_step": "; second operation, to step, successor step",
    "kind": "; type, link type, Art, 类型",
    "min_lag": "; min, minimum, minimum lag; lag",
    "max_lag": "; max, maximum, maximum lag",
}
_SHEET_TITLES = {
    "operations": "routing, routings, Arbeitsplan, Arbeitspläne, Vorgänge, 工序, 工艺路线",
    "jobs": "orders, work orders, due dates, Aufträge, 订单, 工单, 工件",
    "cells": (
        "machines, work centres, work centers, resources, Maschinen, Arbeitsplätze, 机器, 设备"
    ),
    "crews": "crew, teams, operators, Personal, 班组, 人员",
    "shifts": "shift, working hours, Schichten, Schichtplan, Arbeitszeiten, 班次, 排班",
    "crew_shifts": "crew shifts, crew hours, worker shifts, staff hours, Dienstplan, 人员排班",
    "budgets": "budget, 预算",
    "links": "time lags, Anordnungsbeziehungen",
    "downtime": (
        "downtimes, maintenance, breakdowns, Stillstand, Wartung, Ausfälle, 停机, 维修, 检修"
    ),
    "holidays": "holiday, Feiertage, Betriebsferien, 节假日, 假期, 假日",
    "changeovers": "changeover, setups, setup times, Rüstmatrix, Rüstzeiten, 换型, 换型时间",
    "fixed": "work in progress, wip",
    "objective": "objectives, Ziel, 目标",
    "clock": "Uhr",
    "settings": "Einstellungen, 设置",
}

TIMED = {
    *("time", "setup", "wait", "work", "make", "distribute", "preparation", "transit"),
    *("release", "step_release", "due", "date", "start", "end", "setup_start"),
    *("fixed_start", "fixed_end", "period", "hours", "days", "open", "load", "capacity"),
    *("deadline", "step_deadline", "max_wait", "pin_start", "step_setup", "min_lag", "max_lag"),
}
"""The columns whose headers may carry a unit of time."""

_SPELLINGS = _SYNONYMS | _IN_CONTEXT
_ONE_SPELLING = (*sorted(TIMED - set(_SPELLINGS)), "task", "resource", "cost", "plant", "unit_cost")
COLUMNS = (*_SPELLINGS, *_ONE_SPELLING)

_ENDINGS = (
    *("id", "no", "nr", "num", "number", "nummer", "code", "name", "idx", "index", "ref"),
    *("编号", "名称", "代码", "编码", "号"),
)
_OPENINGS = ("planned", "estimated", "est", "expected", "standard", "std", "soll", "plan", "计划")


def _keys(spellings: str) -> list[str]:
    return [key_of(spelling) for spelling in spellings.split(",") if spelling.strip()]


@functools.cache
def _ranks(column: str) -> dict[str, int]:
    tiers = list(enumerate(_SPELLINGS.get(column, "").split(";")))
    return {key: rank for rank, tier in tiers[::-1] for key in _keys(tier)} | {key_of(column): 0}


def _spellings(header: Header, column: str) -> Iterator[tuple[str, int]]:
    """Each key that the header may stand for, with the best rank that it can have."""
    key = header.key
    if header.unit is None:
        yield key, 0
        if column not in TIMED:
            yield from ((key.removesuffix(end), 1) for end in _ENDINGS if key.endswith(end))
    elif column in TIMED:
        yield from ((key + key_of(header.unit_word), 0), (key, 0), (key + "time", 2))
    if column in TIMED:
        for rest in (key.removeprefix(word) for word in _OPENINGS if key.startswith(word)):
            yield from ((rest, 2), (rest + "time" * bool(header.unit), 2))


def rank_as(header: Header, column: str) -> int | None:
    """How well the header names the column: 0 is best, and None is not at all."""
    ranks = _ranks(column)
    matches = [max(ranks[key], least) for key, least in _spellings(header, column) if key in ranks]
    return min(matches, default=None)


def meaning(header: Header) -> str | None:
    """A column of any table that the header may name."""
    return next((column for column in _SYNONYMS if rank_as(header, column) is not None), None)


def is_marked_hard(header: Header) -> bool:
    """Of a deadline's header, which otherwise may stand for a due date."""
    return rank_as(header, "due") is None or "hard" in header.remark


def is_column(header: Header) -> bool:
    """Also with a number, as in the pairs "cell 2" and "time 2"."""
    bare = header._replace(words=tuple(word for word in header.words if not word.isdecimal()))
    return any(
        rank_as(bare, column) is not None for column in (*COLUMNS, "fixed_cell", "fixed_machine")
    )


def title_of(sheet_name: str | None) -> str | None:
    key = key_of(sheet_name or "")
    return next((t for t, more in _SHEET_TITLES.items() if key in (t, *_keys(more))), None)
