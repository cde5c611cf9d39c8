"""The caller's record of how its model gets to workers, and of what may not have arrived."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.execution.backends.divergence import may_diverge
from simopt_rs.execution.backends.jobs import Model
from simopt_rs.execution.serialization import packing
from simopt_rs.execution.serialization.object_graph import MAKE_SCRATCH, ObjectGraph
from simopt_rs.execution.serialization.pickler import Receiver
from simopt_rs.execution.serialization.unpacking import NotHere

_T = TypeVar("_T")


class Payload:
    def __init__(self, model: Model, carry_state: bool) -> None:
        self.model, self._carry_state = model, carry_state
        self._packed: packing.Packed | None = None
        self._graph = ObjectGraph(())
        self._error: InputError | None = None

    def pack(self, probe: packing.ImportProbe, examples: object) -> None:
        """Take the model as it is now. The `examples` stand for alternatives yet to come.

        A failure is raised only when `pickled` is asked for, as some executors never need it.
        """
        parts, self._graph = self.model.parts, ObjectGraph([self.model.parts, examples])
        try:
            if self._carry_state:
                self._packed = _or_explained(lambda: packing.pack(parts, self._graph, probe))
            else:
                self._packed = _or_explained(lambda: packing.pack_by_name(parts, self._graph))
        except InputError as error:
            self._error = error
            return
        if self._packed.needed and not self.model.setup:
            self._error = InputError(
                f"You have set {series(self._packed.needed)} to something that cannot be pickled, "
                "so a worker would run the model without that change. Make the change in a "
                "function given as setup, which runs on each worker. If the output does not "
                "depend on it, pass carry_state=False."
            )
            self._packed = None
            return
        self.model.payload, self.model.objects = self._packed.payload, self._packed.markers

    @property
    def pickled(self) -> bytes:
        if self._error:
            raise self._error
        return self.model.payload

    def pickled_without_files(self, lack: NotHere) -> bytes:
        """For a worker that cannot import the modules. Everything in them then goes by value."""
        assert self._packed
        if self._packed.kept:
            raise InputError(
                f"A worker could not load the model ({lack}), and cannot be given yours of "
                f"{series(self._packed.kept)}, which each process makes for itself. Put the files "
                "that the model reads on the workers' machines."
            )
        return self._by_value

    def pack_guests(self, alternatives: object) -> bytes:
        if self._packed:
            receiver = self._packed.receiver
        else:
            receiver = self._receiver_by_name
        return _or_explained(lambda: packing.pack_further(alternatives, receiver))

    @property
    def may_differ(self) -> bool:
        """Whether the model uses anything that is not known to be the same in a new process."""
        if self._packed is None:
            return False
        return not self._carry_state or self._packed.uncertain or self._may_diverge

    @property
    def unsent(self) -> list[str]:
        """The variables that the caller has changed to something that workers cannot be given."""
        if self._packed and not self.model.setup:
            return self._packed.unsent
        return []

    def what_workers_lack(self) -> str:
        """Sentences that name the variables in which a worker may differ, with the remedy."""
        if self._packed is None:
            return ""
        if not self._carry_state:
            return "With carry_state=False, workers lack what you changed in modules after import."
        sentences = []
        if self._packed.opaque:
            sentences.append(
                f"{series(self._packed.opaque)} cannot be pickled, so a worker has what importing "
                "gives, without any later change."
            )
        if self._packed.kept:
            sentences.append(
                f"Each import gives {series(self._packed.kept)} another value, so a worker has its "
                "own. Give a fixed seed to whatever is drawn at random on import."
            )
        if sentences:
            sentences.append("To change these on workers too, do it in a function given as setup.")
        return " ".join(sentences)

    @cached_property
    def _may_diverge(self) -> bool:
        assert self._packed
        has_own_scratch = bool(self._packed.kept or self._graph.words & MAKE_SCRATCH)
        return may_diverge(self._graph, has_own_scratch)

    @cached_property
    def _by_value(self) -> bytes:
        return _or_explained(lambda: packing.pack_by_value(self.model.parts, self._graph)).payload

    @cached_property
    def _receiver_by_name(self) -> Receiver:
        return packing.receiver_by_name()


def _or_explained(pack: Callable[[], _T]) -> _T:
    try:
        return pack()
    except Exception as error:
        raise InputError(
            f"The model cannot be sent to a worker process ({error}). Open files, connections and "
            "locks inside the model function, in a module that it imports, or in a function given "
            "as setup; or use workers=1."
        ) from error
