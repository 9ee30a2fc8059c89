import pytest

from chainsched.kernels.jit import kernel
from chainsched.kernels.records import Real, Row, Whole, record, table


class Lot(Row):
    pieces: Whole
    weight: Real


@kernel
def add_up(lots, total):
    for lot in lots:
        total.pieces += lot.pieces
        total.weight += lot.weight


def test_kernels_and_python_share_columns_and_counters():
    lots, total = table(Lot, 2), record(Lot)
    lots[Lot.pieces], lots[Lot.weight], total.pieces = [2, 3], 0.25, 10
    add_up(lots, total)
    assert (total.pieces, total.weight) == (15, 0.5)


def test_a_counter_may_not_have_the_name_of_an_attribute_of_numpys():
    class Queue(Row):
        size: Whole

    with pytest.raises(TypeError, match="size"):
        record(Queue)
