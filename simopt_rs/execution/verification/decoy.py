"""A stand-in for an alternative, which shows in one call whether a model uses it at all."""

from typing import Any, NoReturn

#: What a model can do with a value, short of handing it on or logging its repr.
_USES = (
    *("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or", "xor"),
    *("radd", "rsub", "rmul", "rtruediv", "rfloordiv", "rmod", "rpow", "rmatmul", "rand", "ror"),
    *("eq", "ne", "lt", "le", "gt", "ge", "hash", "bool", "str", "format", "call", "getitem"),
)


class Decoy:
    """Any use of it raises, as those that are not listed here do by themselves."""

    def __init__(self) -> None:
        #: A model may catch the error and go on.
        self.was_used = False

    def __repr__(self) -> str:
        return "<a decoy for the alternative>"

    def __getattr__(self, name: str) -> NoReturn:
        self.was_used = True
        raise AttributeError(name)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        self.was_used = True
        raise TypeError("the alternative is a decoy")

    def shaped_like(self, alternative: Any) -> Any:
        """A dict or a tuple keeps its form, as a model may misspell just one of its parts."""
        if type(alternative) is dict:
            return dict.fromkeys(alternative, self)
        if type(alternative) in (tuple, list):
            return type(alternative)([self] * len(alternative))
        return self


for _use in _USES:
    setattr(Decoy, f"__{_use}__", Decoy._refuse)
