"""Scenarios, their random streams, and the luck of their draws."""
