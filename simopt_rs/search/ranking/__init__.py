"""How a `Ranker` orders one generation of any optimiser."""
