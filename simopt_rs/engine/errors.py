"""What ends a run early. The public layer attaches the result so far."""

import reprlib
from collections.abc import Sequence
from typing import Any

from simopt_rs.core.errors import Error, InputError
from simopt_rs.core.prose import series
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.samples.samples import Samples


class _CarriesResult:
    #: A `Result`, or None. That class is in a higher layer, which this one cannot name.
    result: Any = None

    @property
    def samples(self) -> Samples | None:
        """The objective's observations so far."""
        if self.result is None:
            return None
        samples: Samples = self.result.samples
        return samples


class CheckpointError(_CarriesResult, InputError):
    """A checkpoint that cannot be used for this run. What it stores has been left whole.

    Attributes
    ----------
    result : Result or None
        The run so far, if the error came in the middle of one, as when the disk fills.
    """


class UndefinedStatistic(_CarriesResult, InputError):
    """A statistic that has no value for some alternative, as a ratio over zero has none."""


class ModelError(_CarriesResult, Error):
    """A replication raised, or gave no finite number for an output that the question uses.

    It is also raised if a worker gives another value than the calling process does.

    Attributes
    ----------
    problem : str
        What went wrong, such as ``"returned nan"``.
    label : str
        The label of the alternative.
    index : int
        Its position among the alternatives.
    alternative : object
        The alternative itself.
    scenario : Scenario
        The scenario, with its streams rewound: ``model(error.alternative, error.scenario)``
        repeats the failure.
    result : Result
        The run up to the failure, with every finished replication.
    """

    def __init__(
        self, problem: str, label: str, index: int, alternative: Any, scenario: Scenario
    ) -> None:
        super().__init__(problem, label, index, alternative, scenario)
        self.problem = problem
        self.label = label
        self.index = index
        self.alternative = alternative
        self.scenario = scenario
        self.how_to_replay = (
            f"simulator.replay({index}, rs.{scenario!r}), or call the model with this error's "
            ".alternative and .scenario. The observations so far are in its .samples and .result."
        )
        if hasattr(scenario, "case"):
            self.how_to_replay = self.how_to_replay.partition(", or ")[2]

    def __str__(self) -> str:
        scenario = self.scenario
        if hasattr(scenario, "case"):
            case = f", case {reprlib.repr(scenario.case)}"
        else:
            case = ""
        return (
            f"The model failed for alternative {self.label!r} on scenario {scenario.index} "
            f"(seed {scenario.root_seed}, scenario.seed {scenario.seed}{case}): it {self.problem}\n"
            f"To replay this one replication: {self.how_to_replay}"
        )


def note_on_failed(errors: Sequence[ModelError]) -> str:
    """What a result says about the alternatives that were set aside."""
    first, names = errors[0], series([repr(error.label) for error in errors])
    cause = first.problem.partition("\n")[0].rstrip(".")
    return (
        f"Set aside because the model failed: {names}. The answer and its confidence are about the "
        "other alternatives only, and no replication of one that failed was used. On scenario "
        f"{first.scenario.index} of {first.label!r} the model {cause}."
    )


def note_on_left_out_failures(labels: Sequence[str]) -> str:
    """The same for the analysis of a stored run, which knows only their names."""
    return f"Left out, because the model failed for them in the run: {series(map(repr, labels))}."


class Interrupted(_CarriesResult, KeyboardInterrupt):
    """Ctrl-C during a run.

    Attributes
    ----------
    result : Result
        The run so far, with every finished replication.
    """

    def __init__(self, result: Any) -> None:
        super().__init__(
            f"Interrupted after {result.simulations:,} simulations; they are in this "
            "exception's .samples and .result."
        )
        self.result = result
