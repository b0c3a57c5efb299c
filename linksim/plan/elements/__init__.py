"""Plans of the channels whose resource elements each carry a symbol of their own: the downlink's, and the ACKs'.

A *unit* is a subframe, or at 3.75 kHz a slot, with E data elements. A *stream* is what one set of
pilots sounds. A *point* is a stream on a subcarrier; where the channel is flat, one point stands
for all that share an estimate.
"""

from linksim.plan.elements.build import ElementPlan, make_element_plan

__all__ = ["ElementPlan", "make_element_plan"]
