"""Whose a file is: the user's, or Python's, a library's or ours.

Links are followed on both sides of each comparison. Homebrew's Python, for one, names its standard
library by a link, and loads it from the real folder.
"""

import functools
import os
import sysconfig
import traceback
from pathlib import Path

#: What Python and its shells call code that has no file. Libraries generate code too.
_TYPED_IN = ("<stdin", "<string", "<console", "<python-input", "<ipython", "<doctest", "<cell")
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_OUR_PACKAGE = Path(__file__).resolve().parents[2]
_STANDARD_LIBRARY = {
    Path(sysconfig.get_path("stdlib")).resolve(),
    Path(os.__file__).resolve().parent,
}


@functools.lru_cache(maxsize=4096)
def is_users(file: str) -> bool:
    """Whether the code in this file is the user's own, and not Python's, a library's or ours."""
    if file.startswith("<"):
        return file.startswith(_TYPED_IN)
    return not is_installed(file) and not is_ours(file)


def is_installed(file: str) -> bool:
    """Whether it is part of the standard library, or of an installed package."""
    path = Path(file)
    # Some installers fill site-packages with links into a cache, so the unresolved path counts too.
    folders = {*path.absolute().parents, *path.resolve().parents}
    if folders & _STANDARD_LIBRARY:
        return True
    return any(folder.name in _PACKAGE_FOLDERS for folder in folders)


@functools.lru_cache(maxsize=4096)
def is_ours(file: str) -> bool:
    return not file.startswith("<") and Path(file).resolve().is_relative_to(_OUR_PACKAGE)


def own_traceback(error: BaseException) -> str:
    """The traceback without this package's frames, which say nothing about the user's mistake."""
    notes = getattr(error, "__notes__", None)
    if notes and error.__traceback__ is None:  # It was raised in another process.
        return "\n".join(notes)
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not is_ours(frame.filename)]
    return "".join(report.format())
