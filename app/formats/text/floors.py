"""The text layouts of public benchmarks with set-ups and with assemblies."""

from chainsched.formats.text.lines import Cursor
from chainsched.formats.text.shops import Data, Numbering, fjs_route, shop_data


def fjs_setups(cursor: Cursor) -> Data:
    """A flexible shop, then for each machine the set-ups from each job to each other."""
    jobs, machines = cursor.sizes(spare=1)
    numbering = Numbering(cursor, machines)
    data = shop_data([fjs_route(cursor, f"job {n + 1} of {jobs}", numbering) for n in range(jobs)])
    first = 0 if "M0" in data["cells"] else 1
    return with_setups(cursor, data, range(first, first + machines))


def with_setups(cursor: Cursor, data: Data, machines: range) -> Data:
    """Reads a matrix for each machine. Every job becomes a family of its own."""
    names = [job.setdefault("family", job["name"]) for job in data["jobs"]]
    changeovers = []
    for machine in machines:
        matrix = cursor.matrix(len(names), len(names), f"machine {machine}'s set-ups after job")
        changeovers += [
            {"cell": f"M{machine}", "previous": previous, "next": following, "time": time}
            for previous, row in zip(names, matrix, strict=True)
            for following, time in zip(names, row, strict=True)
            if time and f"M{machine}" in data["cells"]
        ]
    return data | {"changeovers": changeovers}


def fjs_graph(cursor: Cursor) -> Data:
    """Branches may run at once, so each operation is a job. It keeps its number: O0, O1, ..."""
    sizes = cursor.row("the numbers of operations, arcs and machines", 3)
    count = cursor.whole(sizes[0], "the number of operations")
    arcs = cursor.whole(sizes[1], "the number of arcs", 0)
    numbering = Numbering(cursor, cursor.whole(sizes[2], "the number of machines"))
    after: dict[int, list[str]] = {}
    for arc in range(arcs):
        ends = cursor.row(f"arc {arc + 1} of {arcs}", 2)
        first, second = (cursor.whole(end, "an operation's number", 0) for end in ends)
        if max(first, second) >= count:
            cause = f"operation {max(first, second)} does not exist: there are {count}, from 0"
            cursor.fail(cause, shape_fits=True)
        after.setdefault(second, []).append(f"O{first}")
    data = shop_data([fjs_route(cursor, f"operation {n}", numbering, 1) for n in range(count)])
    for number, job in enumerate(data["jobs"]):
        job |= {"name": f"O{number}", "after": after.get(number, [])}
    return data
