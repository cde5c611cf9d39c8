"""Listing alternatives, and naming them."""
