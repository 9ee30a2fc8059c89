"""Runs all of a problem's methods, and notices one that never gets to run."""

from collections import Counter

import chainsched
from support.cases import quickly

# These are for one kind of shop. No other method may refuse an instance.
CHOOSY = {"neh", "iterated-greedy", "lpt-ga", "shifting-bottleneck", "ga", "pso", "ga-pso"}
_FEWEST_RUNS = 2


class EveryMethod:
    def __init__(self, problem, but=()):
        listed = chainsched.methods(problem)
        self._methods = {name: method for name, method in listed.items() if name not in but}
        self._solved = Counter()

    def run(self, instance, iterations, **more_iterations):
        for name, method in self._methods.items():
            fields = getattr(method.parameters_type, "model_fields", ())
            small = {"population": 4} if "population" in fields else {}
            count = more_iterations.get(name, iterations)
            try:
                result = quickly(instance, name, count, parameters=small)
            except chainsched.MethodError:
                if instance.problem != "shop" or name not in CHOOSY:
                    raise
                continue
            self._solved[name] += result.solution is not None
            yield name, result

    def assert_each_ran(self):
        assert [name for name in self._methods if self._solved[name] < _FEWEST_RUNS] == []
