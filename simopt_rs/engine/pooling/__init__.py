"""Statistics of one alternative's values, pooled over its replications."""
