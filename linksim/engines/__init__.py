"""Engines turn a plan, a seed and a range of blocks into counts. Each is imported only on use."""

from linksim.engines.base import Engine, Observation, Outcomes, Trial
from linksim.engines.choice import ENGINES, EngineChoice, choose_engine, open_engine

__all__ = ["ENGINES", "Engine", "EngineChoice", "Observation", "Outcomes", "Trial", "choose_engine", "open_engine"]
