"""Giving a worker the model that the caller has, with the state of the modules behind it."""
