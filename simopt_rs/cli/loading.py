"""Running a user's Python file for the names that it defines."""

import ast
import re
import sys
import types
from pathlib import Path
from typing import Any

from simopt_rs.api.procedure import Procedure
from simopt_rs.cli.console import complain
from simopt_rs.core.code.ownership import own_traceback
from simopt_rs.core.errors import Error, InputError, PastLimit
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.script.sources import imported_by, read_script
from simopt_rs.simulators.script.syntax import assignments, dotted, last_name

_FIRST_BYTES = 50_000_000


def split(reference: str) -> tuple[Path, str | None]:
    """FILE.py[:NAME] as its two parts."""
    found = re.fullmatch(r"(.+):([^\W\d]\w*)", reference)
    if found:
        return Path(found[1]), found[2]
    return Path(reference), None


def is_script(path: Path, name: str | None) -> bool:
    """Whether the file is a plain script rather than a model file. It is not run to find out."""
    if path.suffix == ".ipynb":
        return True
    try:
        sources = read_script(path)
    except PastLimit:  # Only a script is held to those limits.
        with path.open("rb") as file:
            return not name and b"simulator" not in file.read(_FIRST_BYTES)
    except InputError:  # Loading it says what is wrong.
        return False
    if name or any("simopt_rs" in imported_by(source) for source in sources):
        return False
    nodes = [node for source in sources for node in ast.walk(source.parse())]
    own = {node.name for node in nodes if isinstance(node, ast.ClassDef | ast.FunctionDef)}
    for statement in sources[0].parse().body:  # An installed package may supply the simulator.
        if isinstance(statement, ast.ImportFrom):
            imported = statement.names
        else:
            imported = []
        if any((alias.asname or alias.name) == "simulator" for alias in imported):
            return False
        for target, value in assignments(statement):
            if (
                dotted(target) == "simulator"
                and last_name(getattr(value, "func", target)) not in own
            ):
                return False
    return True


def load(path: Path) -> types.ModuleType:
    """Import the file, with its folder on the path as when it runs as a script."""
    if not path.is_file():
        raise InputError(
            f"There is no file {path}. 'simopt-rs new FILE.py' writes a starter model."
        )
    module = types.ModuleType(_module_name(path))
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    sys.path.append(str(path.resolve().parent))
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec", dont_inherit=True), vars(module))
    except Error:
        raise
    except (Exception, SystemExit) as error:
        complain(own_traceback(error))
        raise InputError(f"{path} could not be loaded: {type(error).__name__}: {error}") from None
    return module


def model_in(path: Path, name: str | None) -> tuple[Simulator, Procedure]:
    """The file's simulator and its procedure."""
    names, name = vars(load(path)), name or "simulator"
    simulator, procedure = names.get(name), names.get("procedure", Procedure())
    if not isinstance(simulator, Simulator):
        others = [key for key, value in names.items() if isinstance(value, Simulator)]
        if others:
            hint = f"Did you mean {path}:{others[0]}?"
        else:
            hint = f"Add: {name} = rs.FunctionSimulator(model, alternatives)"
        raise InputError(f"{path} defines no Simulator called {name!r}. {hint}")
    if not isinstance(procedure, Procedure):
        raise InputError(f"'procedure' in {path} must be a Procedure, not {procedure!r}.")
    return simulator, procedure


def named_by(flag: str, path: Path, name: str | None) -> Any:
    """The variable that a flag names, in a model file that has been loaded."""
    if name is None:
        return None
    module = sys.modules.get(_module_name(path))
    if module is None:
        raise InputError(f"{flag} is for model files, but {path} is a plain script.")
    if not hasattr(module, name):
        raise InputError(f"{flag} takes a name from the model file, but {path} has no {name!r}.")
    return getattr(module, name)


def _module_name(path: Path) -> str:
    """A name of its own, so that a model called queue.py hides nothing."""
    return "simopt_rs_file_" + re.sub(r"\W", "_", path.stem)
