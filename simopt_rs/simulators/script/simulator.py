"""A model that is a plain script."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from simopt_rs.core.checks import check_number
from simopt_rs.core.code import unparsing
from simopt_rs.core.code.nesting import walking_trees
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import Scenario, remarks_of
from simopt_rs.core.samples.samples import Samples
from simopt_rs.core.samples.statistics import sources_of
from simopt_rs.core.types import Alternatives, Output
from simopt_rs.simulators.base import Misuse, Simulator, kept, listed
from simopt_rs.simulators.context import run_context
from simopt_rs.simulators.script.effects import notes_on_idle_names

if TYPE_CHECKING:
    from simopt_rs.simulators.script.program import Program

#: Begins the part of a checkpoint's model version that stands for a script.
VERSION_PREFIX = "script-"


class ScriptSimulator(Simulator):
    """A plain Python script or notebook, run afresh and unedited in each replication.

    Its draws from `random`, `numpy.random`, SciPy and its own generators come from the scenario,
    with a stream for each call site. Its own seeding is ignored. The files are read once, here.

    A run gives it a process of its own. Before it changes a file, the earlier contents are copied
    to ``.simopt-rs-backup`` in the working folder.

    Parameters
    ----------
    path : str or path
        A ``.py`` or ``.ipynb`` file.
    alternatives : sequence or mapping of dict
        Each design's values, by the script's own names, such as ``"DOCTORS"``, ``"g.beds"`` or
        ``"module.NAME"``. A search needs none.
    outputs : mapping of str to str, optional
        Each output's Python expression, which is run as code among the script's variables when it
        has ended. It may use ``mean``, ``median``, ``quantile``, ``printed``, ``waits``,
        ``utilisation``, ``queue_length`` and earlier outputs. A plain variable that the question
        names needs no entry.
    fixed : mapping, optional
        Values that are the same for every design.
    warmup : float
        The simulated time that ``waits``, ``utilisation`` and ``queue_length`` leave out.
    show_prints : bool
        Whether to pass on what the script prints.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("bakery.py").write_text('''
    ... import random
    ... LOAVES = 90
    ... sold = [min(LOAVES, random.gauss(96, 24)) for day in range(7)]
    ... ''')
    >>> simulator = rs.ScriptSimulator(
    ...     "bakery.py", rs.grid(LOAVES=[70, 110, 150]), {"profit": "3*mean(sold) - LOAVES"}
    ... )
    >>> rs.select(simulator, maximize=True, delta=1, seed=1).selected
    ({'LOAVES': 110},)
    """

    #: It takes over the process's generators, so threads cannot share it.
    seed_globals = "split"

    def __init__(
        self,
        path: str | PathLike[str],
        alternatives: Alternatives = (),
        outputs: Mapping[str, str] | None = None,
        *,
        fixed: Mapping[str, Any] | None = None,
        warmup: float = 0.0,
        show_prints: bool = False,
    ) -> None:
        from simopt_rs.simulators.script.sources import read_script

        if not isinstance(path, str | PathLike):
            raise InputError(f"The script must be given by the path of its file, not {path!r}.")
        check_number("warmup", warmup, 0)
        self.alternatives = kept(alternatives)
        self.outputs = _by_name("outputs", outputs, "{'cost': 'mean(stays) + RAMPS'}", str)
        self.fixed = _by_name("fixed", fixed, "{'RUNS': 1}", object)
        self.warmup = warmup
        self.show_prints = show_prints
        self._sources = read_script(path)
        #: The script's variables that the question names, as further outputs.
        self._asked: tuple[str, ...] = ()
        self._programs: dict[tuple[Any, ...], Program] = {}
        self._check()

    def simulate(self, alternative: Mapping[str, Any], scenario: Scenario) -> Output:
        from simopt_rs.simulators.script.measuring import Measurement
        from simopt_rs.simulators.script.running import replication

        try:
            values = self._values(alternative)
            program = self._program(tuple(values))
        except InputError as error:  # As for the names of a search, which were not known before.
            raise Misuse(*error.args) from None
        if not program.expressions:
            raise Misuse(
                "Say what to measure: name one of the script's variables as the objective, or give "
                f"an output's expression. 'simopt-rs check {self._sources[0].name}' lists some."
            )
        if self.warmup and not program.watches_resources:
            raise Misuse(
                "The warm-up applies only to waits, utilisation and queue_length, and no output "
                "uses those. Leave it out. To skip the start of the script's own list, slice it, "
                "as in 'mean(stays[20:])'."
            )
        run = replication(
            program, values, scenario, warmup=self.warmup, show_prints=self.show_prints
        )
        with run as ending:
            return Measurement(program, ending, remarks_of(scenario)).outputs()

    @property
    def needs_own_process(self) -> bool:
        """A subclass with a `simulate` of its own may count on running in the caller's process."""
        return type(self).simulate is ScriptSimulator.simulate

    def only_output(self) -> str | None:
        if len(self.outputs) != 1:
            return None
        return next(iter(self.outputs))

    def measuring(self, names: Sequence[str]) -> Self:
        asked = [name for name in sources_of(names, self.outputs) if name not in self.outputs]
        if not asked:
            return self
        extended = copy.copy(self)
        extended._asked = tuple(dict.fromkeys([*self._asked, *asked]))
        extended._check()
        return extended

    def model_digest(self) -> str:
        """It covers all that decides the outputs. Comments and layout do not."""
        unparse = unparsing.chosen(native=run_context().native_site_names)
        with walking_trees(self._sources[0].name):
            texts = [(source.module, unparse(source.parse())) for source in self._sources]
        settings = (sorted(self.outputs.items()), sorted(self.fixed.items()), float(self.warmup))
        digest = hashlib.sha256(ascii((sorted(texts), settings)).encode()).hexdigest()[:12]
        return VERSION_PREFIX + digest

    def imported_libraries(self) -> list[str]:
        from simopt_rs.simulators.script.sources import imported_by

        names = {name for source in self._sources for name in imported_by(source)}
        return sorted(names - {source.module for source in self._sources})

    def result_warnings(
        self, alternatives: Sequence[Any], outputs: Mapping[str, Samples]
    ) -> list[str]:
        from simopt_rs.simulators.script.flow import reaches_a_draw

        try:
            programs = self._programs_for(alternatives)
        except InputError:  # A subclass or a wrapper means something else by its alternatives.
            return []
        unused = {name for program in programs for name in program.unused}

        def reaches(name: str) -> bool:
            return reaches_a_draw(name, [source.parse() for source in self._sources])

        return list(notes_on_idle_names(alternatives, outputs, unused, reaches))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_programs": {}}

    def _check(self) -> None:
        """Find what is wrong with the names before anything is run."""
        self._programs_for(listed(self.alternatives))

    def _programs_for(self, designs: Sequence[Any]) -> list[Program]:
        varied = dict.fromkeys(tuple(self._values(design)) for design in designs)
        return [self._program(names) for names in varied]

    def _values(self, design: Any) -> dict[str, Any]:
        if not isinstance(design, Mapping) or not all(isinstance(name, str) for name in design):
            raise InputError(
                "A script's design is a dict of values by the script's names, as rs.grid makes "
                f"them, not {design!r}."
            )
        both = self.fixed.keys() & design.keys()
        if both:
            raise InputError(f"{min(both)} is both varied and fixed. Leave one of them out.")
        return {**self.fixed, **design}

    def _program(self, names: tuple[str, ...]) -> Program:
        native = run_context().native_site_names
        key = (names, native, *self.outputs.items(), *self._asked)
        if key not in self._programs:
            from simopt_rs.simulators.script.measuring import check_names
            from simopt_rs.simulators.script.program import Program

            outputs = self.outputs | {name: name for name in self._asked}
            program = Program(self._sources, names, outputs, native_site_names=native)
            check_names(program)
            self._programs[key] = program
        return self._programs[key]


def _by_name(what: str, given: Any, example: str, kind: type) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and isinstance(value, kind) for name, value in given.items()
    ):
        raise InputError(f"{what} must look like {example}, not {given!r}.")
    return dict(given)
