"""Where the next simulations go."""
