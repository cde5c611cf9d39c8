"""Small pieces of English for messages and summaries."""

import re
from collections.abc import Iterable

_HIDDEN = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return _HIDDEN.sub(lambda match: repr(match.group())[1:-1], text)


def series(items: Iterable[object], most: int = 10) -> str:
    """Such as "a, b and c", or "a, b and 3 more" if there are over `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def counted(number: int, noun: str) -> str:
    """Such as "1 run" or "1,200 runs"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"
