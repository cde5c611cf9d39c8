"""Users' source code: whose it is, how it is spelt, and how deeply it may nest."""
