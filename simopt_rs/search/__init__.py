"""Selection inside a heuristic search."""
