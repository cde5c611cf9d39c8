"""The runs of several tables, lined up as one experiment."""
