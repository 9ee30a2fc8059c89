import chainsched
from support.cases import quickly


def task(name, resource, time, *after, cost=0):
    return {"name": name, "after": after, "options": {resource: {"time": time, "cost": cost}}}


def test_overdue_orders_go_by_their_work_on_the_scarce_resource():
    """All are late, so the least work on the one busy machine goes first, however long the rest."""
    times = [1 + 7 * number % 300 for number in range(300)]
    orders = [
        {
            "name": f"O{n}",
            "due": 0,
            "tasks": [
                task("cut", "saw", time, cost=1),
                task("dry", f"rack {n}", 301 - time, "cut"),
            ],
        }
        for n, time in enumerate(times)
    ]
    data = {
        "problem": "customization",
        "holding_rate": 1,
        "weights": {"cost": 0.001, "makespan": 0},
        "orders": orders,
    }
    cuts = sum(time * (301 - time) for time in range(1, 301))
    assert quickly(data, iterations=2).objective < 1.01 * (cuts + 300 * 301 / 2)


def test_orders_with_no_choice_of_cost_reach_their_optimum_from_any_start():
    """Six cuts of 1 to 6 end at 1, 3, 6, 10, 15 and 21, and each order is done 3 later."""
    orders = [
        {
            "name": f"O{time}",
            "due": 10,
            "tasks": [
                task("cut", "saw", time, cost=2),
                task("a", f"A{time}", 3, "cut"),
                task("b", f"B{time}", 1, "cut"),
            ],
        }
        for time in (6, 2, 5, 1, 4, 3)
    ]
    instance = chainsched.Customization.parse({"orders": orders})
    best = 12 + 24 + (3 + 8 + 14)
    assert quickly(instance).objective == best
    assert quickly(instance, start=quickly(instance, "ga", iterations=1)).objective == best


def test_under_a_tight_load_the_floors_schedules_count_at_their_whole_cost():
    """The floor would take the quick, dear option. Sixteen tasks of 2 end at 2, 4, ... 32."""
    options = {"own": {"time": 2, "cost": 1}, "hired": {"time": 1, "cost": 1000}}
    orders = [
        {"name": f"O{n}", "due": 0, "tasks": [{"name": "T", "options": options}]} for n in range(16)
    ]
    instance = chainsched.Customization.parse({"orders": orders})
    first, second = quickly(instance), quickly(instance)
    assert first.solution == second.solution
    assert (
        first.objective == chainsched.solve(instance, "search", 0.3).objective == 16 + 32 + 16 * 17
    )
    assert min(point.objective or 320 for point in first.trace) == 320


def test_a_due_date_that_does_not_count_may_be_finer_than_the_times():
    """Tasks of 10 to 160 on one resource take 1,360 in any order."""
    orders = [{"name": f"O{n}", "due": 15, "tasks": [task("T", "A", 10 * n)]} for n in range(1, 17)]
    instance = chainsched.Customization.parse({"weights": {"tardiness": 0}, "orders": orders})
    assert quickly(instance).objective == 1360
