"""HARQ scheduling of a half-duplex terminal: formulas, timelines, throughput and goodput."""
