"""Response surfaces that stand in for the model near where the search is looking."""
