"""The chain of `plan.elements`: the downlink, and the ACKs. It shares fading, tracking and filters with the rest."""
