"""Settings compiled into arrays. An engine knows nothing of 3GPP but these."""

from linksim.plan.build import AnyPlan, Plan, make_plan
from linksim.plan.elements import ElementPlan

__all__ = ["AnyPlan", "ElementPlan", "Plan", "make_plan"]
