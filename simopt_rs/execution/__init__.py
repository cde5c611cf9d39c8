"""Carrying out replications: serially, on workers, and with a checkpoint."""
