"""Awkward ways to write numbers. Each is drawn as a fraction, and given as a float."""

from fractions import Fraction

from hypothesis import strategies as st

from chainsched.core.records import Record


def _over(denominator, most):
    return st.integers(0, most).map(lambda count: Fraction(count, denominator))


def _either(*values):
    return st.sampled_from([Fraction(value) for value in values])


def _near(*values):
    return st.builds(lambda base, less: base - less, _either(*values), _over(1, 9))


_SMALL = _over(1, 9)
_NOT_ZERO = _either(1, 2, 3, 5, "1/2")

AMOUNTS = {
    "thirds": _over(3, 9),
    "sixtieths": _over(60, 240),
    "four decimals": st.builds(lambda a, b: a + b, _over(10, 30), _over(10**4, 999)),
    "tiny": _over(10**10, 90),
    "1 beside 1e9": st.one_of(_SMALL, _near(10**9, 2 * 10**9, 547282372)),
    "near the limit": st.one_of(_near(10**12, 5 * 10**11, 333333333340), _SMALL),
}
"""For times, due dates, loads and capacities."""

WEIGHTS = {
    "plain": st.one_of(_NOT_ZERO, _over(100, 300)),
    "thirds": _over(3, 9),
    "small": _either("0.0005", "0.0015", "1e-5", "3e-7", "1e-7"),
    "wide": _either(1, "1e-7", "0.0005", 10**6, 0, 3),
    "near the limit": st.one_of(_near(10**12), _NOT_ZERO),
}
"""For weights, rates, costs and values."""


class Numbers:
    """One style of amounts and one of weights. It remembers the fraction behind each float."""

    def __init__(self, draw):
        self._amounts = AMOUNTS[draw(st.sampled_from(list(AMOUNTS)))]
        self._weights = WEIGHTS[draw(st.sampled_from(list(WEIGHTS)))]
        self._digits = draw(st.sampled_from([17, 15]))
        self._behind = {}
        self.amount, self.weight = (own.map(self._write) for own in (self._amounts, self._weights))
        self.sum = st.lists(self._amounts, min_size=1, max_size=3).map(
            lambda parts: self._write(min(sum(parts), Fraction(10**12)))
        )
        """A due date or capacity that is often met exactly."""

    def _write(self, fraction):
        written = float(f"{float(fraction):.{self._digits}g}")
        self._behind[written] = fraction
        return written

    def exactly(self, value):
        """An instance with fractions in place of its floats, for enumeration."""
        if isinstance(value, Record):
            return value.model_copy(update={key: self.exactly(own) for key, own in value})
        if isinstance(value, dict):
            return {key: self.exactly(own) for key, own in value.items()}
        if isinstance(value, tuple):
            return tuple(map(self.exactly, value))
        return self._behind.get(value, value) if isinstance(value, float) else value


_AMOUNT_KEYS = {"times", "release", "time", "make", "distribute", "load"}
_WEIGHT_KEYS = {"weight", "weights", "rates", "holding_rate", "cost", "value", "unit_cost"}


def rewrite(data, amount, limit, weight):
    """The data with each amount, due date or capacity, and weight put through a function."""
    limits = {"plants"} if data["problem"] == "multiplant" else {"due"}

    def visit(value, change):
        if isinstance(value, dict):
            return {key: visit(own, chosen(key) or change) for key, own in value.items()}
        if isinstance(value, list):
            return [visit(own, change) for own in value]
        return change(value) if change else value

    def chosen(key):
        kinds = ((_AMOUNT_KEYS, amount), (limits, limit), (_WEIGHT_KEYS, weight))
        return next((change for keys, change in kinds if key in keys), None)

    return visit(data, None)


@st.composite
def restyled(draw, instances):
    """An instance with awkward numbers, and the same with exact ones."""
    plain, numbers = draw(instances), Numbers(draw)
    data = rewrite(
        plain.to_dict(),
        lambda old: old and draw(numbers.amount),
        lambda old: draw(numbers.sum),
        lambda old: draw(numbers.weight),
    )
    instance = type(plain).parse(data)
    return instance, numbers.exactly(instance)
