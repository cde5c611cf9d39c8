"""The built-in search of `optimize`: where it looks, how fast, and what it hands on."""
