"""``simopt-rs run``."""

import faulthandler
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from simopt_rs.api.presets import with_guarantee
from simopt_rs.api.running import matched
from simopt_rs.cli import console, flags, loading, model_flags, script_flags
from simopt_rs.core.code.ownership import own_traceback
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.cases import Cases
from simopt_rs.core.random.scenario import Scenario, resolve_seed
from simopt_rs.core.samples.outputs import BadOutput
from simopt_rs.engine.errors import CheckpointError, Interrupted, ModelError
from simopt_rs.engine.plan import check_it_ends
from simopt_rs.execution.backends.jobs import Model
from simopt_rs.execution.cases import with_cases
from simopt_rs.simulators.backup import Backup
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.command import command_line
from simopt_rs.simulators.context import RunContext, running_in
from simopt_rs.simulators.function import with_seeded_globals
from simopt_rs.simulators.global_random import SeedGlobals
from simopt_rs.stopping.limits import limited
from simopt_rs.targets.question import restated

_STANDARD_ERROR = 2


def run(
    model: model_flags.Model,
    vary: script_flags.Vary = None,
    fixed: script_flags.Set = None,
    where: script_flags.Where = None,
    output: script_flags.Output = None,
    warmup: script_flags.Warmup = None,
    show_prints: script_flags.ShowPrints = False,
    delta: flags.Delta = None,
    alpha: flags.Alpha = None,
    target: flags.Target = None,
    maximize: flags.Maximize = None,
    guarantee: flags.Guarantee = None,
    objective: flags.Objective = None,
    constraints: flags.Constraints = None,
    rare: flags.Rare = None,
    bounds: flags.Bounds = None,
    exact: flags.Exact = None,
    controls: flags.Controls = None,
    baseline: flags.Baseline = None,
    cases: model_flags.Cases = None,
    max_simulations: Annotated[int | None, Option(help="Never run more than this.")] = None,
    max_seconds: Annotated[float | None, Option(help="Stop after this long.")] = None,
    n0: Annotated[int | None, Option(help="First replications of each alternative.")] = None,
    batch: flags.Batch = None,
    seed: flags.Seed = None,
    workers: flags.Workers = 1,
    scheduler: flags.Scheduler = None,
    checkpoint: Annotated[
        Path | None, Option(help="Store replications in this file, and resume from it.")
    ] = None,
    version: Annotated[
        str | None, Option("--model-version", help="A tag that the checkpoint must match.")
    ] = None,
    keep_version: Annotated[
        str | None,
        Option(help="An earlier version whose stored replications still hold; '' if it had none."),
    ] = None,
    timeout: model_flags.Timeout = None,
    retries: Annotated[int, Option(help="Further attempts at a failed replication.")] = 0,
    skip_failed: Annotated[
        bool, Option("--skip-failed", help="Set aside a design that fails, and go on.")
    ] = False,
    seed_globals: model_flags.SeedGlobals = False,
    split_globals: model_flags.SplitGlobals = False,
    verify: Annotated[bool, Option(help="Repeat a few replications to check the model.")] = True,
    speculate: Annotated[bool, Option(help="Let idle workers run ahead.")] = True,
    run_ahead: Annotated[
        bool,
        Option("--run-ahead", help="Let them under --max-simulations too, which they then exceed."),
    ] = False,
    carry_state: model_flags.CarryState = True,
    setup: model_flags.Setup = None,
    quiet_model: model_flags.QuietModel = False,
    progress: flags.Progress = None,
    full: flags.Full = False,
    json: flags.Json = False,
    report: flags.Report = None,
    csv: flags.Csv = None,
    samples: Annotated[Path | None, Option(help="Write every replication to this CSV.")] = None,
    replay: Annotated[
        str | None, Option(metavar="INDEX:SCENARIO", help="Run just this replication of --seed.")
    ] = None,
) -> None:
    """Select among the designs of a plain script, or of a model file."""
    with console.exit_status():
        path, name = loading.split(model)
        console.check_outputs([report, csv, samples], [path, checkpoint])
        changes = flags.keywords(
            delta=delta,
            alpha=alpha,
            target=target,
            maximize=maximize,
            guarantee=guarantee,
            objective=objective,
            constraints=constraints,
            rare=rare,
            bounds=bounds,
            exact=exact,
            controls=controls,
            baseline=baseline,
            n0=n0,
            batch=batch,
        )
        script = script_flags.ScriptFlags(
            vary=vary or [],
            fixed=fixed or [],
            where=where or [],
            output=output or [],
            warmup=warmup,
            show_prints=show_prints or (replay is not None and not quiet_model),
        )
        if not vary and loading.is_script(path, name):
            from simopt_rs.cli import script_listing

            script_listing.show(path, script, seed=seed, timeout=timeout, json=json)
            raise InputError(f"{path} defines no Simulator, so say with --vary what to compare.")
        with console.model_output_aside(quiet_model):
            simulator, procedure = script.model_in(path, name)
        items = loading.named_by("--cases", path, cases)
        set_up = loading.named_by("--setup", path, setup)
        seeding: SeedGlobals = "split" if split_globals else seed_globals
        if "guarantee" in changes:
            procedure = with_guarantee(procedure, changes.pop("guarantee"))
        stopping = limited(procedure.stopping, max_simulations, max_seconds)
        procedure = restated(procedure, stopping=stopping, **changes)
        if replay is not None:
            simulator, _ = matched(simulator, procedure)
            simulator = with_seeded_globals(simulator, seeding)
            Model(simulator, (), setup=set_up).set_up()
            _replay(simulator, replay, seed, items)
            return
        check_it_ends(procedure, has_cases=bool(cases))
        try:
            with (
                console.model_output_aside(),
                console.warnings_left_to_the_result(),
                console.cluster(scheduler) as client,
            ):
                result = procedure.run(
                    simulator,
                    seed=seed,
                    cases=items,
                    workers=workers,
                    executor=client,
                    checkpoint=checkpoint,
                    version=version,
                    keep_version=keep_version,
                    timeout=timeout,
                    retries=retries,
                    skip_failed=skip_failed,
                    progress=progress,
                    seed_globals=seeding,
                    verify=verify,
                    speculate="always" if run_ahead else speculate,
                    carry_state=carry_state,
                    setup=set_up,
                    quiet_model=quiet_model,
                )
        except (ModelError, Interrupted, CheckpointError) as error:
            if samples and error.result:
                error.result.samples_to_csv(samples)
            if isinstance(error, Interrupted) and error.result:
                console.deliver(error.result, full=full, json=json, report=report, csv=csv)
            if isinstance(error, ModelError):
                words = [model, *script.words()]
                if vary:  # They may name variables of the script that are no --output.
                    words += [word for each in objective or () for word in ("--objective", each)]
                    words += [word for each in constraints or () for word in ("--constraint", each)]
                error.how_to_replay = _how_to_replay(error, words, seeding, cases, setup)
            raise
        try:
            console.deliver(result, full=full, json=json, report=report, csv=csv)
        finally:
            if samples:
                result.samples_to_csv(samples)


def _how_to_replay(
    error: ModelError, model: list[str], seeding: SeedGlobals, cases: str | None, setup: str | None
) -> str:
    scenario = error.scenario
    words = [*model, "--seed", str(scenario.root_seed)]
    words += ["--replay", f"{error.index}:{scenario.index}"]
    if cases:
        words += ["--cases", cases]
    if setup:
        words += ["--setup", setup]
    if seeding == "split":
        words.append("--split-globals")
    elif seeding:
        words.append("--seed-globals")
    return f"simopt-rs run {command_line(words)}"


def _replay(simulator: Simulator, cell: str, seed: int | None, cases: Any) -> None:
    if cases is not None:
        simulator = with_cases(Cases(cases), simulator)
    index, _, scenario = cell.partition(":")
    if seed is None or not (index.isdecimal() and scenario.isdecimal()):
        raise InputError(
            f"--replay takes INDEX:SCENARIO, such as 0:17, and a --seed, not {cell!r}."
        )
    backup = Backup.new()
    try:
        # It runs in this process, for a debugger's sake. A crash then shows its line.
        with running_in(RunContext(backup)), _explaining_crashes():
            print(simulator.replay(int(index), Scenario(resolve_seed(seed), int(scenario))))
    except InputError:
        raise
    except BadOutput as error:
        if error.__cause__:
            console.complain(own_traceback(error.__cause__))
        console.complain(f"Error: The model {error}")
        raise typer.Exit(console.MODEL_FAILED) from None
    except Exception as error:
        console.complain(own_traceback(error))
        raise typer.Exit(console.MODEL_FAILED) from None
    finally:
        for note in backup.notes():
            console.complain(note)
        backup.close()


@contextmanager
def _explaining_crashes() -> Iterator[None]:
    if faulthandler.is_enabled():
        yield
        return
    faulthandler.enable(file=_STANDARD_ERROR)
    try:
        yield
    finally:
        faulthandler.disable()
