"""Ranking and selection for stochastic simulations, with common random numbers.

The public interface is the names in ``__all__``, plus the modules `plots`, `study`, `testing` and
`integrations`. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from simopt_rs._version import __version__ as __version__

if TYPE_CHECKING:
    from simopt_rs._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        """Names load on first use: a worker needs none of them, and starts in half the time."""
        if name in ("plots", "study", "testing"):
            return import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            public = import_module(f"{__name__}._public")
            globals().update({key: getattr(public, key) for key in ("__all__", *public.__all__)})
        if name in globals():
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__getattr__("__all__")})
