"""Percentiles that move in steps, as those of whole numbers do.

A smoothed estimate would grow sure of a value between two steps, which the truth cannot have. The
share of values above the nearest step is an ordinary mean, however, so pairing and controls work on
it. Its error shifts the level at which the percentile is read off the observed values (Woodruff).
"""
