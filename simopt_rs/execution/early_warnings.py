"""Warnings that are logged as soon as they are known, and that the result gives again."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_log = logging.getLogger("simopt_rs")
_MARK = "also_in_result"


def warn_early(text: str) -> None:
    _log.warning(text, extra={_MARK: True})


@contextmanager
def diverted(take: Callable[[str], None]) -> Iterator[None]:
    """Give them to `take` in place of the log."""

    def passes(record: logging.LogRecord) -> bool:
        is_early = getattr(record, _MARK, False)
        if is_early:
            take(record.getMessage())
        return not is_early

    _log.addFilter(passes)
    try:
        yield
    finally:
        _log.removeFilter(passes)
