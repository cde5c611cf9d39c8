"""``simopt-rs study``."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer
from typer import Argument, Option

from simopt_rs import study
from simopt_rs.allocators.base import Allocator
from simopt_rs.api.presets import bayes_rs, kn, kn_plus_plus, with_guarantee
from simopt_rs.api.procedure import Procedure
from simopt_rs.cli import console, flags, loading
from simopt_rs.core.errors import InputError
from simopt_rs.core.random.scenario import resolve_seed
from simopt_rs.posteriors.base import Posterior
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.study import paper as paper_study

app = typer.Typer(no_args_is_help=True, help="Compare procedures on problems with known means.")

# Each problem replaces the δ given here with its own.
_FIELD = {
    "bayes_rs": bayes_rs(delta=1),
    "default": Procedure(),
    "frequentist": with_guarantee(Procedure(), "frequentist"),
    "kn": kn(delta=1),
    "kn_plus_plus": kn_plus_plus(delta=1),
}
_SLOTS: dict[str, Any] = {"allocator": Allocator, "posterior": Posterior, "stopping": StoppingRule}


@app.command()
def compare(
    file: Annotated[
        str | None,
        Argument(
            metavar="[FILE.py[:NAME]]",
            help="Your strategies or procedures. It may also define the dict 'problems'.",
        ),
    ] = None,
    against: Annotated[
        list[str] | None,
        Option(help=f"One of {', '.join(_FIELD)}. Repeatable; the first two by default."),
    ] = None,
    target: flags.Target = None,
    runs: Annotated[int, Option(help="Runs of each procedure on each problem.")] = 100,
    max_simulations: Annotated[int, Option(help="The cap on each run.")] = 120_000,
    seed: flags.Seed = None,
    workers: flags.Workers = -1,
    scheduler: flags.Scheduler = None,
    progress: flags.Progress = None,
    csv: flags.Csv = None,
    plot: Annotated[Path | None, Option(help="Plot the simulations to this image file.")] = None,
) -> None:
    """Run your strategies against the field, on the same observations.

    An allocator, posterior or stopping rule is tried in the default procedure and in the paper's.
    """
    with console.exit_status():
        path, name = None, None
        if file:
            path, name = loading.split(file)
        console.check_outputs([csv, plot], [path])
        if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot writes .png, .svg or .pdf, not {plot.name!r}.")
        unknown = sorted(set(against or ()) - _FIELD.keys())
        if unknown:
            raise InputError(f"--against takes {', '.join(_FIELD)}, not {unknown[0]!r}.")
        procedures: dict[str, Any] = {key: _FIELD[key] for key in against or list(_FIELD)[:2]}
        problems: Mapping[str, Any] = _standard_problems(flags.keywords(target=target))
        if path:
            names = vars(loading.load(path))
            procedures |= _entrants(path, names, name)
            problems = names.get("problems", problems)
        with console.cluster(scheduler) as client:
            found = study.compare(
                procedures,
                problems,
                runs=runs,
                max_simulations=max_simulations,
                seed=seed,
                workers=1 if client else workers,
                executor=client,
                progress=progress,
            )
        print(found)
        if csv:
            found.to_csv(csv)
        if plot:
            from simopt_rs.study.figures import dot_figure

            dot_figure(found).savefig(plot, dpi=130)


@app.command()
def paper(
    size: Annotated[
        str, Option(help="quick (a minute or two), medium (half an hour) or paper (many hours).")
    ] = "quick",
    out: Annotated[Path, Option(help="The folder for tables and plots.")] = Path("paper-study"),
    seed: flags.Seed = None,
    workers: flags.Workers = -1,
    scheduler: flags.Scheduler = None,
    progress: flags.Progress = None,
) -> None:
    """Rerun the study of Görder and Kolonko, with the default procedure beside theirs."""
    from simopt_rs.study.figures import paper_figures

    with console.exit_status(), console.cluster(scheduler) as client:
        if size not in paper_study.SIZES:
            raise InputError(f"--size takes {', '.join(paper_study.SIZES)}, not {size!r}.")
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot create the folder {out}: {error.strerror}.") from None
        for part, found in paper_study.reproduce(
            paper_study.SIZES[size],
            resolve_seed(seed),
            workers=1 if client else workers,
            executor=client,
            progress=progress,
        ):
            print(f"{found}\n", flush=True)
            found.to_csv(out / f"{part}.csv")
            for name, figure in paper_figures(part, found):
                figure.savefig(out / f"{name}.png", dpi=100)
        print(f"Tables and plots are in {out}.")


def _standard_problems(settings: dict[str, Any]) -> dict[str, Any]:
    problems = {
        f"{means}, cor {correlation:g}": study.paper_problem(
            means, **settings, correlation=correlation
        )
        for means in ("ufc", "inc")
        for correlation in (0, 0.5, 0.9)
    }
    return problems | {"random, cor 0.5": study.random_problem(20, **settings)}


def _entrants(path: Path, names: dict[str, Any], wanted: str | None) -> dict[str, Any]:
    """The file's dict 'procedures', or else whatever procedures and strategies it defines."""
    if wanted is None and isinstance(names.get("procedures"), Mapping):
        return dict(names["procedures"])
    chosen = {key: value for key, value in names.items() if wanted in (None, key)}
    instances = {type(value) for value in chosen.values()}
    entrants: dict[str, Procedure] = {}
    for key, value in chosen.items():
        if isinstance(value, type) and value.__module__ == names["__name__"]:
            if value in instances or not _is_ready_strategy(value):
                continue
            value = value()
        entrants |= _procedures_with(key, value)
    if not entrants and "problems" not in names:
        if wanted:
            called = f" called {wanted!r}"
        else:
            called = ""
        raise InputError(
            f"{path} defines no procedure, allocator, posterior or stopping rule{called}. If a "
            "strategy needs arguments, add a line such as: mine = MyAllocator(0.5)"
        )
    return entrants


def _procedures_with(name: str, value: Any) -> dict[str, Procedure]:
    """A procedure itself, or a strategy in each of the two procedures that can host it."""
    if isinstance(value, Procedure):
        if name in _FIELD:
            name = f"your {name}"
        return {name: value}
    return {
        f"{name} in {host}": attrs.evolve(_FIELD[host], **{slot: value})
        for slot, kind in _SLOTS.items()
        if isinstance(value, kind)
        for host in ("default", "bayes_rs")
    }


def _is_ready_strategy(kind: type) -> bool:
    """Whether it is a strategy that can be made without arguments."""
    if not issubclass(kind, tuple(_SLOTS.values())) or inspect.isabstract(kind):
        return False
    try:
        inspect.signature(kind).bind()
    except TypeError:
        return False
    return True
