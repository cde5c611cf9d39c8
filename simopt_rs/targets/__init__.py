"""What to select."""
