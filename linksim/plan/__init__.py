"""Settings compiled into arrays. An engine knows nothing of 3GPP but these."""

from linksim.plan.build import Plan, make_plan

__all__ = ["Plan", "make_plan"]
