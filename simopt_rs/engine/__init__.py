"""The loop, with its sample store, claims, budgets and findings. It does no I/O."""
