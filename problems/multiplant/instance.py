"""The multi-plant instance."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from chainsched.core.errors import InputError, unknown
from chainsched.core.records import AS_IS, Amount, Count, Name, Record, require_unique, to_amount
from chainsched.core.scale import Scale
from chainsched.problems.base import Instance

MAX_HORIZON = 10_000
MAX_PLACEMENTS = 50_000_000
MAX_CAPACITIES = 2_000_000


def _to_capacity(value: Any) -> float | tuple[float, ...]:
    return tuple(map(to_amount, value)) if isinstance(value, list | tuple) else to_amount(value)


Capacity = Annotated[float | tuple[float, ...], PlainValidator(_to_capacity), AS_IS]


class Rates(Record):
    """Costs for each unit of an order's value and each period."""

    earliness: Amount
    tardiness: Amount
    transport: Amount = 0


class Option(Record):
    """Making an order in one plant. ``load`` lists each resource's need, first period to last."""

    preparation: Count = 0
    transit: Count = 0
    unit_cost: Amount = 0
    load: dict[Name, tuple[Amount, ...]] = Field(min_length=1)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        lengths = {len(needs) for needs in self.load.values()}
        if len(lengths) > 1 or 0 in lengths:
            sizes = ", ".join(f"{name} has {len(needs)}" for name, needs in self.load.items())
            raise InputError(f"the lists need one common length of at least 1, but {sizes}", "load")
        return self

    @property
    def duration(self) -> int:
        return len(next(iter(self.load.values())))


class Order(Record):
    name: Name
    value: Amount
    due: Count
    options: dict[Name, Option] = Field(min_length=1)


class Multiplant(Instance):
    """Orders to place in plants and periods within capacity, at the least cost."""

    problem: Literal["multiplant"] = "multiplant"
    horizon: Count
    rates: Rates
    plants: dict[Name, dict[Name, Capacity]] = Field(min_length=1)
    orders: tuple[Order, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._validate_size()
        for plant, resources in self.plants.items():
            for resource, capacity in resources.items():
                if isinstance(capacity, tuple) and len(capacity) != self.horizon:
                    cause = f"expected one number or {self.horizon}, found {len(capacity)}"
                    raise InputError(cause, f"plants.{plant}.{resource}")
        require_unique((order.name for order in self.orders), "order", "orders")
        for index, order in enumerate(self.orders):
            place = f'orders[{index}] "{order.name}".options'
            for plant, option in order.options.items():
                if plant not in self.plants:
                    raise InputError(unknown("plant", plant, self.plants), place)
                for resource in option.load.keys() - self.plants[plant].keys():
                    cause = unknown("resource", resource, self.plants[plant])
                    raise InputError(cause, f"{place}.{plant}.load")
        self.load_scale().require_countable(max(self._amounts()) * len(self.orders), "plants")
        return self

    def _validate_size(self) -> None:
        if not 1 <= self.horizon <= MAX_HORIZON:
            raise InputError(f"must be from 1 to {MAX_HORIZON:,}, found {self.horizon}", "horizon")
        placements = self.horizon * sum(len(order.options) for order in self.orders)
        if placements > MAX_PLACEMENTS:
            raise InputError(
                f"{placements:,} ways to place an order; the limit is {MAX_PLACEMENTS:,}", "orders"
            )
        capacities = self.horizon * len(self.plants) * max(map(len, self.plants.values()))
        if capacities > MAX_CAPACITIES:
            raise InputError(
                f"{capacities:,} capacities; the limit is {MAX_CAPACITIES:,}", "plants"
            )

    def capacities(self, plant: str, resource: str) -> tuple[float, ...]:
        """The capacity in each period, from the first."""
        capacity = self.plants[plant][resource]
        return capacity if isinstance(capacity, tuple) else (capacity,) * self.horizon

    def load_scale(self) -> Scale:
        amounts = set(self._amounts())
        return Scale.fitting(amounts, max(amounts) * len(self.orders))

    def _amounts(self) -> Iterator[float]:
        for plant, resources in self.plants.items():
            for resource in resources:
                yield from self.capacities(plant, resource)
        for order in self.orders:
            for option in order.options.values():
                for needs in option.load.values():
                    yield from needs
