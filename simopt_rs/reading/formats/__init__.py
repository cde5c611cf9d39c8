"""File formats and in-memory containers, turned into tables of raw cells."""
