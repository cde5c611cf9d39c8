"""Reading replications that were made elsewhere."""
