"""When a wash is worth its cost."""

import math
from dataclasses import dataclass

_LONGEST_PAYBACK = 365  # days of running


@dataclass(frozen=True)
class WashAdvice:
    payback_days: float  # of running, at today's loss
    due_in_days: float | None  # 0 if it is due now, and None if not within a year

    def text(self, cost: float, currency: str) -> str:
        wash = f"A wash at {cost:,.0f} {currency}"
        if self.payback_days > _LONGEST_PAYBACK:
            text = f"{wash} would not pay for itself within a year at today's loss."
        else:
            text = f"{wash} would pay for itself in {math.ceil(self.payback_days)} days of running."
        if self.due_in_days == 0:
            return f"{text} Wash at the next stop."
        if self.due_in_days is not None:
            return f"{text} The best time for it is in about {math.ceil(self.due_in_days)} days."
        return text


def advise(cost: float, loss_per_day: float, growth_per_day: float) -> WashAdvice:
    """All figures are money. The daily loss grows by `growth_per_day` each day.

    With a wash of cost C every T days, washing costs C / T a day. A loss that grows by k a day
    costs k T / 2 a day on average. The sum is least for T = √(2C / k), when the daily loss has
    reached √(2 C k).

    >>> advise(cost=20_000, loss_per_day=300, growth_per_day=4)
    WashAdvice(payback_days=66.66666666666667, due_in_days=25.0)
    """
    payback = cost / loss_per_day
    worth_washing_at = max(math.sqrt(2 * cost * max(growth_per_day, 0)), cost / _LONGEST_PAYBACK)
    if loss_per_day >= worth_washing_at:
        return WashAdvice(payback, 0.0)
    wait = (worth_washing_at - loss_per_day) / growth_per_day if growth_per_day > 0 else math.inf
    return WashAdvice(payback, wait if wait <= _LONGEST_PAYBACK else None)
