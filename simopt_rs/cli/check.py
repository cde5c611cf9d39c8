"""``simopt-rs check``."""

import json as json_text
from pathlib import Path
from typing import Annotated

import attrs
import typer
from typer import Option

from simopt_rs.api import checking
from simopt_rs.cli import console, flags, loading, model_flags, script_flags
from simopt_rs.targets.question import needed


def check(
    model: model_flags.Model,
    vary: script_flags.Vary = None,
    fixed: script_flags.Set = None,
    where: script_flags.Where = None,
    output: script_flags.Output = None,
    warmup: script_flags.Warmup = None,
    show_prints: script_flags.ShowPrints = False,
    objective: Annotated[
        str | None, Option(help="The output to judge; by default the procedure's, or else all.")
    ] = None,
    scenarios: Annotated[int, Option(help="Replications of each alternative tried.")] = 10,
    cases: model_flags.Cases = None,
    seed: flags.Seed = None,
    seed_globals: model_flags.SeedGlobals = False,
    split_globals: model_flags.SplitGlobals = False,
    scheduler: flags.Scheduler = None,
    checkpoint: Annotated[Path | None, Option(help="Compare with this checkpoint too.")] = None,
    timeout: model_flags.Timeout = None,
    carry_state: model_flags.CarryState = True,
    setup: model_flags.Setup = None,
    quiet_model: model_flags.QuietModel = False,
    json: flags.Json = False,
) -> None:
    """Try whether a model repeats itself; or list what a plain script can vary and measure."""
    with console.exit_status():
        path, name = loading.split(model)
        script = script_flags.ScriptFlags(
            vary=vary or [],
            fixed=fixed or [],
            where=where or [],
            output=output or [],
            warmup=warmup,
            show_prints=show_prints,
        )
        if not vary and loading.is_script(path, name):
            from simopt_rs.cli import script_listing

            if script_listing.show(path, script, seed=seed, timeout=timeout, json=json):
                return
            raise typer.Exit(console.MODEL_FAILED)
        with console.model_output_aside(quiet_model), console.cluster(scheduler) as client:
            simulator, procedure = script.model_in(path, name)
            found = checking.check(
                simulator,
                objective=objective or needed(procedure),
                scenarios=scenarios,
                cases=loading.named_by("--cases", path, cases),
                seed=seed,
                seed_globals="split" if split_globals else seed_globals,
                executor=client,
                checkpoint=checkpoint,
                timeout=timeout,
                carry_state=carry_state,
                setup=loading.named_by("--setup", path, setup),
                quiet_model=quiet_model,
            )
        fields = {"format": 1, "ok": found.ok, **attrs.asdict(found)}
        if json:
            print(json_text.dumps(fields))
        else:
            print(found)
    if not found.ok:
        raise typer.Exit(console.MODEL_FAILED)
