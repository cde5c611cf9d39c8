"""The ask/tell interface, for callers who run the replications themselves."""

from typing import Any

import attrs

from simopt_rs.api.result import Result
from simopt_rs.api.running import keeping_the_result
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.cases import copy_of, has_no_equal
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.samples.outputs import BadOutput, note_on_left_out
from simopt_rs.core.types import Output
from simopt_rs.engine.findings import recast
from simopt_rs.engine.loop import Loop
from simopt_rs.execution.cases import pooled_if_bare
from simopt_rs.execution.replication import replication_result
from simopt_rs.posteriors.state import State
from simopt_rs.targets.question import needed


@attrs.frozen
class Request:
    """One replication that a `Run` wants.

    Attributes
    ----------
    alternative : object
        The alternative to simulate.
    label : str
        Its label.
    index : int
        Its position among the alternatives.
    """

    alternative: Any = attrs.field(eq=False, repr=False)
    label: str
    index: int
    _replication: int
    _root_seed: int
    #: Its case alone, if the run has cases.
    _case: tuple[Any, ...] = attrs.field(default=(), eq=False, repr=False)
    #: The scenarios handed out, which know how lucky their draws were.
    _issued: list[Scenario] = attrs.field(factory=list, init=False, eq=False, repr=False)

    @property
    def scenario(self) -> Scenario:
        """The scenario to simulate it on, with streams that start afresh at each access."""
        self._issued[:] = [self._used(), Scenario(self._root_seed, self._replication)]
        if self._case:
            (case,) = self._case
            if not has_no_equal(case):  # The caller may look such a case up by its identity.
                case = copy_of(case, kept={})
            self._issued[-1].case = case
        return self._issued[-1]

    def _used(self) -> Scenario:
        """The last one that was drawn from. A later one may only have been looked at."""
        for scenario in reversed(self._issued):
            if scenario.luck():
                return scenario
        return Scenario(self._root_seed, self._replication)


class Run:
    """A selection that its caller drives. `Procedure.start` makes one.

    Examples
    --------
    >>> def cost(x, scenario):
    ...     return (x - scenario.rng("demand").normal(2)) ** 2
    >>> run = rs.Procedure(delta=0.1).start([0, 2, 4], seed=1)
    >>> while not run.done:
    ...     for request in run.ask():
    ...         run.tell(request, cost(request.alternative, request.scenario))
    >>> run.result().selected
    (2,)
    """

    def __init__(self, loop: Loop) -> None:
        self._loop, self._noted = loop, False

    @property
    def done(self) -> bool:
        """Whether the stopping rule has ended the run."""
        return self._loop.done

    @property
    def state(self) -> State | None:
        """The state after the last whole batch; None during the first stage."""
        if not self._loop.assessment:
            return None
        return self._loop.assessment.state

    def ask(self) -> list[Request]:
        """Return the requests of the present batch that have not been told yet."""
        return [
            self._request(row, replication, root_seed)
            for row, start, stop, root_seed in self._loop.ask()
            for replication in range(start, stop)
        ]

    def _request(self, row: int, replication: int, root_seed: int) -> Request:
        loop = self._loop
        case: tuple[Any, ...] = ()
        if loop.cases:
            case = (loop.cases.at(root_seed, replication),)
        return Request(loop.alternatives[row], loop.labels[row], row, replication, root_seed, case)

    def tell(self, request: Request, output: Output) -> None:
        """Hand in one replication's number, or dict of numbers. Any order gives the same run.

        Raises
        ------
        ModelError
            If an output that the question uses is not a finite number. The request stays open
            and can be told again.
        """
        loop = self._loop
        row = request.index
        replication = request._replication
        ours = loop.labels[row : row + 1] == (request.label,)
        if not (ours and loop.root_seeds[row] == request._root_seed):
            raise InputError(f"{request!r} comes from another run.")
        if not loop.wants(row, replication):
            raise InputError(f"{request!r} has been told already, or was never asked for.")
        with keeping_the_result(loop):
            try:
                if loop.cases:
                    output = pooled_if_bare(output)
                result = replication_result(row, request._used(), output, needed(loop.procedure))
            except BadOutput as problem:
                raise loop.failure(row, replication, str(problem)) from None
            loop.tell(row, replication, result.columns)
        if result.left_out and not self._noted:
            self._noted = True
            loop.notes.append(note_on_left_out(result.left_out))

    def result(self) -> Result:
        """Return the answer so far. It may be called at any time."""
        return recast(self._loop.findings(), Result)
