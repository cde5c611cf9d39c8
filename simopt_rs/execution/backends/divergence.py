"""Whether a model uses anything that could make it give other values in a new process.

This decides only whether a run gives up part of a limit to compare its workers. Without a limit
they are always compared.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress

from simopt_rs.execution.serialization.object_graph import Mentions, ObjectGraph, mentions
from simopt_rs.simulators.script.sources import Source

#: Libraries that models use without setting anything in them that could change an output.
_STATELESS = {"simopt_rs", "numpy", "scipy", "pandas", "simpy", "attr", "attrs"}
_STATEFUL = {"ctypes", "decimal", "locale", "multiprocessing", "platform", "socket", "sqlite3"}
#: With these, code can tell one process from another. Even the order of a set differs.
_OF_THE_PROCESS = {"getpid", "getppid", "environ", "getenv", "uname", "argv", "getcwd", "cwd"}
_OF_THE_PROCESS |= {"current_thread", "main_thread", "get_ident"}
_BUILT_INS = {"hash", "id", "set", "frozenset"}
_WRITING = {"write", "write_text", "write_bytes", "dump", "save", "savetxt", "to_csv"}
_READING = {"read", "readline", "readlines", "read_text", "read_bytes", "read_csv", "load"}
_READING |= {"loadtxt", "subprocess"}


def may_diverge(graph: ObjectGraph, has_own_scratch: bool) -> bool:
    """`has_own_scratch` says that each process has made a place for its files."""
    # A script sets up its libraries anew in each replication, wherever that runs.
    if graph.packages - sys.stdlib_module_names - _STATELESS:
        return True
    code = [*graph.code, *_scripts(graph)]
    words = {word for each in code for word in each.words}
    read = {name for each in code for name in each.read}
    if (graph.packages | words) & _STATEFUL or words & _OF_THE_PROCESS or read & _BUILT_INS:
        return True
    if words & _WRITING and words & _READING and not has_own_scratch:
        return True
    return any(each.makes_a_set for each in code) or any(map(_has_no_order, graph.objects.values()))


def _scripts(graph: ObjectGraph) -> Iterator[Mentions]:
    for each in graph.objects.values():
        if type(each) is Source:
            with suppress(SyntaxError, RecursionError):  # Running it says what is wrong.
                yield mentions(compile(each.text, each.path, "exec"))


def _has_no_order(value: object) -> bool:
    """A set of numbers is gone through in the same order in every process."""
    if not isinstance(value, set | frozenset):
        return False
    return any(not isinstance(member, int | float) for member in value)
