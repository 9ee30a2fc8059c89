"""The deal: what each side pays before and after, with paper E's compensation."""

from typing import Any

from pydantic import Field

from chainsched.core.numbers import rounding_slack, tidy
from chainsched.core.records import Parameters


class DealParameters(Parameters):
    share: float = Field(
        default=0.0, ge=0, le=1, description="the manufacturer's share of the surplus"
    )


def describe_deal(
    before: tuple[float, float], after: tuple[float, float], share: float
) -> dict[str, Any]:
    """Costs are (manufacturer, distributor). Without a gain, the baseline stands."""
    agreed = sum(before) - sum(after) > rounding_slack(sum(before))
    if not agreed:
        after = before
    surplus = sum(before) - sum(after)
    compensation = after[0] - before[0] + share * surplus

    def improvement(old: float, new: float) -> float | None:
        if not old:
            return None if new else 0
        return round(100 * (old - new) / old, 6)

    def sides(costs: tuple[float, float]) -> dict[str, float]:
        return {
            "manufacturer": tidy(costs[0]),
            "distributor": tidy(costs[1]),
            "total": tidy(sum(costs)),
        }

    return {
        "agreed": agreed,
        "baseline": tidy(sum(before)),
        "before": sides(before),
        "after": sides(after),
        "after_compensation": sides((after[0] - compensation, after[1] + compensation)),
        "compensation": tidy(compensation),
        "surplus": tidy(surplus),
        "Im": improvement(sum(before), sum(after)),
        "ImM": improvement(before[0], after[0]),
        "ImD": improvement(before[1], after[1]),
    }
