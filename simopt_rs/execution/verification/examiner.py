"""Running a cell again in this process, and finding out why it differs if it does.

A run and `check` choose their own cells, and both leave the comparing to this.
"""

import math
import sys
import time
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any

from simopt_rs.core.errors import InputError
from simopt_rs.core.random.luck import is_luck
from simopt_rs.execution.backends.jobs import Model
from simopt_rs.execution.caller import Caller
from simopt_rs.execution.cases import has_cases
from simopt_rs.execution.verification import messages, seeds
from simopt_rs.execution.verification.cells import (
    Cell,
    Unrepeatable,
    are_equal,
    differing,
    first_values,
    run_here,
    shown,
)
from simopt_rs.execution.verification.decoy import Decoy
from simopt_rs.execution.verification.messages import Finding
from simopt_rs.execution.verification.state import SavedState
from simopt_rs.simulators.global_random import GlobalGenerators, restored_globals
from simopt_rs.simulators.remarks import Unused

#: An unseeded count can repeat by chance. It must do so this often, or for this long, to convince.
_CHANCE_REPEATS, _CHANCE_SECONDS = 20, 5
#: Two unrelated draws seldom agree in this many characters. Shorter values need more rounds.
_TELLING_LENGTH, _COARSE_ROUNDS = 12, 3
#: So many alternatives are looked through for state, and so many are run to leave their traces.
_WATCHED, _TRACES = 200, 4
_RANDOM_WORDS = {"random", "rng", "rvs", "py_random", *seeds.SEEDING_WORDS}
_ACCUMULATING = {"append", "appendleft", "extend"}
_WITHOUT_SEEDS = {"simopt_rs", "numpy", "scipy", "pandas", "simpy", *sys.stdlib_module_names}
#: A difference on one scenario in a hundred then shows in 49 runs of 50.
FURTHER_SCENARIOS = 400
#: What `find_fixed_seed` costs.
SEED_CALLS = 2
#: What `compare` needs to show a leak, after one comparison that shows nothing.
LEAK_CALLS = 6


class Examiner:
    """Calls the model, and counts the calls. Make it before the model has left any trace."""

    def __init__(self, model: Model, caller: Caller) -> None:
        self._caller = caller
        simulator = model.simulator
        self._start = SavedState([simulator, *model.alternatives[:_WATCHED]])
        self.seeds_globals = bool(simulator.seed_globals)
        self.has_cases = has_cases(simulator)
        self.calls = 0
        #: The cell that was run last, and what it gave.
        self.last: Cell | None = None
        self.last_values: dict[str, float] = {}
        self.last_remarks: Collection[Hashable] = ()
        #: What its replications want the result to say.
        self.remarks: set[Hashable] = set()
        #: The call by which the model has been seen to seed itself.
        self.fixed_seed: str | None = None
        #: Whether it has been seen to draw other numbers on another scenario.
        self.follows_its_seed = False
        self._runs_here = not (model.is_script or simulator.runs_programs)
        self._limit = math.inf

    def run(self, cell: Cell) -> dict[str, float]:
        self.calls, self.last = self.calls + 1, cell
        result = run_here(self._caller, cell)
        self.remarks.update(result.remarks)
        self.last_remarks = result.remarks
        self.last_values = first_values(result)
        self.follows_its_seed |= any(map(is_luck, self.last_values))
        return self.last_values

    def compare(
        self,
        cell: Cell,
        *,
        mismatch: Callable[[str, str], Finding] | None = None,
        others: Sequence[Cell] = (),
        calls: float = math.inf,
        pause: Callable[[], None] = lambda: None,
    ) -> Finding | None:
        """Run a cell again. If it differs, say why, in at most so many `calls` in all.

        Give `mismatch` for a cell that comes from a worker or a checkpoint. It words the case that
        the model is sound here, from the cell's value and ours. `others` are cells of further
        alternatives, which may leave state behind. `pause` waits for threads that run the model.
        """
        self._limit = self.calls + calls
        with restored_globals():
            values = self.run(cell)
            name = differing(cell.values, values, cell.margins)
            if name is None:
                return None
            pause()
            then, now = shown(cell.values, name), shown(values, name)
            with seeds.recording(self._start.graph.namespaces.values(), classes=False) as seen:
                leak = self._leak_by_experiment(cell, values)
                if leak and not seeds.any_unseeded(seen):
                    return leak
                can_tell = self._can_afford(1) and not _is_coarse(cell, values)
                positions = self._start.generator_positions()
                wavering = self._wavering(cell, values)
            if wavering:
                return self._leak_by_new_processes(cell, values) or wavering
            has_drawn = positions != self._start.generator_positions() or seeds.any_unseeded(seen)
            if mismatch:
                return self._leak_from(others, cell, values) or mismatch(then, now)
        # It gives a value again and again that it did not give at first. Unless a rare draw made
        # the first one, the model keeps state where we cannot see it, as inside a library.
        evidence = f"{cell} gave {then} at first and {now} later"
        if can_tell and not has_drawn:
            return messages.leaks(evidence, self._start.changed())
        return messages.varies(evidence)

    @property
    def may_be_random(self) -> bool:
        """False only if the model is Python code in which nothing could draw a random number.

        Cases do not count, though they too make one scenario unlike another.
        """
        graph = self._start.graph
        named = graph.words & _RANDOM_WORDS or "random" in graph.packages
        foreign = graph.packages - _WITHOUT_SEEDS or "subprocess" in graph.packages
        has_code = any(map(bool, graph.namespaces.values()))
        return bool(self.seeds_globals or named or foreign or not has_code)

    @property
    def may_seed_itself(self) -> bool:
        """On cases a fixed seed does no harm, as it is they that make the scenarios differ."""
        if self.has_cases:
            return False
        graph = self._start.graph
        return bool(graph.words & seeds.SEEDING_WORDS or graph.packages - _WITHOUT_SEEDS)

    def may_keep_state(self, has_run_here: bool) -> bool:
        """If it has run on workers, only its code can tell."""
        if has_run_here:
            return bool(self._start.changed())
        code = self._start.graph.code
        return any(each.assigned or each.words & _ACCUMULATING for each in code)

    def find_fixed_seed(self, cell: Cell) -> None:
        """Watch the model seed its generators on two scenarios."""
        seedings = []
        for index in range(SEED_CALLS):
            with restored_globals(), seeds.recording(self._start.graph.namespaces.values()) as seen:
                try:
                    values = self.run(cell.on_scenario(index))
                except Unrepeatable:  # Some libraries insist on the very classes of NumPy.
                    return
            if any(map(is_luck, values)):
                return
            seedings.append(seen)
        found = seeds.fixed_seeding(*seedings)
        if found:
            self.fixed_seed = str(found)
        self.follows_its_seed |= seeds.differ(*seedings, globals_are_ours=self.seeds_globals)

    def find_difference(
        self,
        cells: Sequence[Cell],
        start: int,
        calls: float = math.inf,
        elsewhere: Callable[[Cell], dict[str, float]] | None = None,
    ) -> int | None:
        """A scenario from `start` on where the alternatives of these cells differ, if one is near.

        Designs that differ only now and then tie throughout a short run, as a misspelt setting
        does. These cells have never run, so with workers they are run `elsewhere`.
        """
        self._limit = self.calls + calls
        with restored_globals(), suppress(Unrepeatable):
            for attempt in self._attempts(FURTHER_SCENARIOS, cost=2):
                rival, index = cells[1 + attempt % (len(cells) - 1)], start + attempt
                pair = [cells[0].on_scenario(index), rival.on_scenario(index)]
                if elsewhere:
                    self.calls += 2
                ours, theirs = map(elsewhere or self.run, pair)
                if not are_equal(ours, theirs, rival.margins):
                    return index
        return None

    @property
    def calls_to_test_use(self) -> int:
        """What `ignores_its_alternative` costs."""
        return int(self._runs_here)

    def ignores_its_alternative(
        self, cell: Cell, alternatives: Sequence[Any], calls: float
    ) -> bool:
        """Whether the cell comes out the same with a decoy, or a script never reads its name."""
        if not self._runs_here:
            return any(isinstance(each, Unused) for each in self.remarks)
        # A test for None is the one use that a decoy cannot see.
        if calls < 1 or any(each is None for each in alternatives):
            return False
        decoy, present = Decoy(), self._start.present()
        try:
            with restored_globals(), decoy.watching():
                values = self.run(cell._replace(alternative=decoy.in_place_of(alternatives)))
        except (Unrepeatable, InputError):
            return False
        finally:
            present.restore()  # The model may have stored the decoy.
        return not decoy.may_be_used and are_equal(values, cell.values, cell.margins)

    def _can_afford(self, calls: int) -> bool:
        return self.calls + calls <= self._limit

    def _attempts(self, most: int, cost: int = 1) -> Iterator[int]:
        """Chances for a value to come out otherwise, as far as calls and patience go."""
        end = time.monotonic() + _CHANCE_SECONDS
        for attempt in range(most):
            if not self._can_afford(cost) or time.monotonic() > end:
                return
            yield attempt

    def _leak_by_experiment(self, cell: Cell, values: dict[str, float]) -> Finding | None:
        """Run a cell by turns from the state at the start and the present one, on the same draws.

        If each state has a value of its own, the state decides the output. A timing agrees with
        neither. If calls are short, the `values` just computed stand for the present state.
        """
        changed, in_full = self._start.changed(), self._can_afford(4)
        if not changed or not self._can_afford(2):
            return None
        present = self._start.present()

        def run_from(state: SavedState) -> dict[str, float]:
            state.restore()
            try:
                # The `values` had other draws, so the short way must show that those do not matter.
                if not in_full:
                    return self.run(cell)
                with present.rewinding_generators():
                    return self.run(cell)
            finally:
                present.restore()

        with suppress(Unrepeatable):  # Part of its state may lie out of reach.
            first = run_from(self._start)
            if in_full:
                later = run_from(present)
            else:
                later = values
            name = differing(first, later, cell.margins)
            if name is None:
                return None
            turns = [(self._start, first)]
            if in_full:
                turns.append((present, later))
            rounds = 0
            for _ in self._attempts(_CHANCE_REPEATS // 2, cost=len(turns)):
                if any(differing(was, run_from(state), cell.margins) for state, was in turns):
                    return None
                rounds += 1
            if rounds >= _COARSE_ROUNDS or (rounds and not _is_coarse(cell, later)):
                evidence = f"{cell} gives {shown(first, name)} from a fresh start"
                return messages.leaks(f"{evidence} and {shown(later, name)} after others", changed)
        return None

    def _leak_by_new_processes(self, cell: Cell, values: dict[str, float]) -> Finding | None:
        """If two new processes agree, the other `values` were due to what earlier ones left."""
        if not self._can_afford(2) or _is_coarse(cell, values):
            return None
        fresh = []
        for _ in range(2):
            caller = self._caller.afresh()
            if caller is None:
                return None
            self.calls += 1
            with closing(caller):
                fresh.append(first_values(run_here(caller, cell)))
        name = differing(fresh[0], values, cell.margins)
        if name is None or differing(fresh[0], fresh[1], cell.margins):
            return None
        evidence = f"{cell} gives {shown(fresh[0], name)} in a new process"
        return messages.leaks(f"{evidence} and {shown(values, name)} after others", changed=())

    def _wavering(self, cell: Cell, values: dict[str, float]) -> Finding | None:
        """A note if the `values` just computed do not come again."""
        for _ in self._attempts(_CHANCE_REPEATS):
            before, again = GlobalGenerators(), self.run(cell)
            name = differing(values, again, cell.margins)
            if name:
                evidence = f"{cell} gave {shown(values, name)} and then {shown(again, name)}"
                # A model that seeds them itself would leave them as it did the time before.
                unseeded = GlobalGenerators() != before and not self.seeds_globals
                return messages.not_repeatable(evidence, unseeded, self._start.changed())
        return None

    def _leak_from(
        self, others: Sequence[Cell], cell: Cell, values: dict[str, float]
    ) -> Finding | None:
        """A worker has run other alternatives before the cell, and this process has not."""
        traces = [other for other in others if other.block.row != cell.block.row][:_TRACES]
        if not traces or not self._can_afford(len(traces) + 1):
            return None
        for other in traces:
            self.run(other)
        again = self.run(cell)
        name = differing(values, again, cell.margins)
        if name is None:
            return None
        evidence = f"{cell} gave {shown(values, name)} at first and {shown(again, name)} later"
        return messages.leaks(evidence, self._start.changed())


def _is_coarse(cell: Cell, values: dict[str, float]) -> bool:
    numbers = (float(values.get(name, math.nan)) for name in cell.margins)
    return all(len(repr(number)) < _TELLING_LENGTH for number in numbers)
