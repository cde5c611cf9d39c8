"""The errors that any layer may raise."""


class Error(Exception):
    """Base class of this package's errors."""


class InputError(Error, ValueError):
    """A setting or a data set that cannot be used. The message says why, and what to do."""


class PastLimit(InputError):
    """Input that is too large or too deeply nested to be read."""
