"""The arguments of the commands that call a model."""

from typing import Annotated

from typer import Argument, Option

Model = Annotated[
    str,
    Argument(
        metavar="MODEL.py[:NAME]",
        help="A plain script or notebook; or a file that defines 'simulator' (or NAME), and "
        "perhaps 'procedure'.",
    ),
]
Cases = Annotated[
    str | None,
    Option(metavar="NAME", help="The model file's list of cases, to be run once each."),
]
Timeout = Annotated[float | None, Option(help="Seconds allowed to one replication.")]
SeedGlobals = Annotated[
    bool, Option("--seed-globals", help="Seed random and numpy.random from each scenario.")
]
SplitGlobals = Annotated[
    bool,
    Option("--split-globals", help="Give each call of random and numpy.random its own stream."),
]
QuietModel = Annotated[bool, Option("--quiet-model", help="Discard what the model prints.")]
CarryState = Annotated[
    bool, Option(help="Give workers what was changed in the model's modules after import.")
]
Setup = Annotated[
    str | None,
    Option(metavar="NAME", help="The model file's function to call once in each process."),
]
