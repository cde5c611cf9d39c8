"""A stand-in for an alternative, which shows in one call whether a model uses it at all."""

import dis
import itertools
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Any, NoReturn

from simopt_rs.core.code.ownership import is_users
from simopt_rs.execution.fingerprint import fingerprint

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
        self.may_be_used = False
        self._stand_in: Any = self

    def __repr__(self) -> str:
        return "<a decoy for the alternative>"

    def __getattr__(self, name: str) -> NoReturn:
        self.may_be_used = True
        raise AttributeError(name)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        self.may_be_used = True
        raise TypeError("the alternative is a decoy")

    def in_place_of(self, alternatives: Sequence[Any]) -> Any:
        """Of dicts or tuples, it replaces only the parts that differ."""
        first = alternatives[0]
        kind = type(first)
        is_one_kind = all(type(each) is kind for each in alternatives)
        if (
            is_one_kind
            and kind is dict
            and all(each.keys() == first.keys() for each in alternatives)
        ):
            self._stand_in = {
                key: self._part([each[key] for each in alternatives]) for key in first
            }
        elif is_one_kind and kind in (tuple, list) and len(set(map(len, alternatives))) == 1:
            self._stand_in = kind(map(self._part, zip(*alternatives, strict=True)))
        return self._stand_in

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Note any of the user's functions that is given the decoy, and may use it another day."""

        def see(frame: FrameType, event: str, _: object) -> None:
            if event == "call" and is_users(frame.f_code.co_filename):
                names = {
                    name
                    for name, value in frame.f_locals.items()
                    if value is self or value is self._stand_in
                }
                if names and _reads_after_a_branch(frame.f_code, names):
                    self.may_be_used = True

        if sys.getprofile() is not None:  # A profiler cannot be put back once it is displaced.
            yield
            return
        sys.setprofile(see)
        try:
            yield
        finally:
            sys.setprofile(None)

    def _part(self, values: Sequence[Any]) -> Any:
        if len(set(map(fingerprint, values))) == 1:
            return values[0]
        return self


def _reads_after_a_branch(code: CodeType, names: set[str]) -> bool:
    """Whether one call could pass over a use of these variables. An inner function may do so."""
    if names & set(code.co_cellvars):
        return True
    steps = itertools.dropwhile(lambda step: "_IF_" not in step.opname, dis.get_instructions(code))
    # Later versions of Python load two variables in one step.
    loaded = (step.argval for step in steps if "FAST" in step.opname)
    return any(names & set(each if isinstance(each, tuple) else [each]) for each in loaded)


for _use in _USES:
    setattr(Decoy, f"__{_use}__", Decoy._refuse)
