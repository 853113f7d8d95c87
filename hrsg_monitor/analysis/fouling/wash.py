"""When a wash is worth its cost."""

import math
from dataclasses import dataclass

_LONGEST_PAYBACK = 365  # days of running


@dataclass(frozen=True)
class WashAdvice:
    cost: float
    payback_days: float  # of running, at today's loss
    due_in_days: float | None  # 0 if it is due now, and None if not within a year


def in_words(advice: WashAdvice | None, currency: str) -> str:
    """It begins in lower case, to follow a condition. With no advice, the cost is not known."""
    if advice is None:
        return "plan a wash of the exchanger, if it costs less than it brings back."
    cost = f"At {advice.cost:,.0f} {currency}, a wash"
    if advice.payback_days > _LONGEST_PAYBACK:
        pays = f"{cost} now would not pay for itself within a year."
    else:
        pays = (
            f"{cost} now would pay for itself in {math.ceil(advice.payback_days)} days of running."
        )
    if advice.due_in_days is None:
        return f"keep watching, and do not wash yet. {pays}"
    days = math.ceil(advice.due_in_days)
    return f"wash the exchanger {f'in about {days} days' if days else 'at the next stop'}. {pays}"


def advise(cost: float, loss_per_day: float, growth_per_day: float) -> WashAdvice:
    """All figures are money. The daily loss grows by `growth_per_day` each day.

    With a wash of cost C every T days, washing costs C / T a day. A loss that grows by k a day
    costs k T / 2 a day on average. The sum is least for T = √(2C / k), when the daily loss has
    reached √(2 C k).

    >>> advise(cost=20_000, loss_per_day=300, growth_per_day=4)
    WashAdvice(cost=20000, payback_days=66.66666666666667, due_in_days=25.0)
    """
    if loss_per_day <= 0:
        return WashAdvice(cost, math.inf, None)
    payback = cost / loss_per_day
    worth_washing_at = max(math.sqrt(2 * cost * max(growth_per_day, 0)), cost / _LONGEST_PAYBACK)
    if loss_per_day >= worth_washing_at:
        return WashAdvice(cost, payback, 0.0)
    wait = (worth_washing_at - loss_per_day) / growth_per_day if growth_per_day > 0 else math.inf
    return WashAdvice(cost, payback, wait if wait <= _LONGEST_PAYBACK else None)
