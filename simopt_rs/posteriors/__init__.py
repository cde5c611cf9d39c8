"""From samples to estimates and doubts."""
