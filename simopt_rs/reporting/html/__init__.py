"""A result as a web page, and as the output of a notebook cell."""
