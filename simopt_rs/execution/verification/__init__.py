"""A run's check on the one rule that a model must keep: a cell always has the same value."""
