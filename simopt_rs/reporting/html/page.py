"""A result as one self-contained page, and as a notebook's output."""

import base64
import hashlib
from functools import cache
from importlib import resources
from os import PathLike
from typing import Any, NamedTuple

import attrs
import numpy as np

from simopt_rs._version import __version__
from simopt_rs.core.prose import printable
from simopt_rs.engine.findings import Findings
from simopt_rs.engine.review import Review
from simopt_rs.reporting import labels, measures
from simopt_rs.reporting.html.scorecard import scorecard
from simopt_rs.reporting.numbers import number_format, percent
from simopt_rs.reporting.summary import answer, effects, savings
from simopt_rs.reporting.summary.table import Column, Table, plain_averages, table_of
from simopt_rs.reporting.tables import write_text

_PAGE_ROWS, _NOTEBOOK_ROWS = 200, 20


class _KeyFigure(NamedTuple):
    name: str
    value: str
    note: str


def write_report(result: Findings, path: str | PathLike[str]) -> None:
    from simopt_rs.reporting.html.figures import images

    script = (resources.files("simopt_rs.reporting.html") / "templates/report.js").read_text(
        "utf-8"
    )
    page = _template("report.html").render(
        **_common(result, _PAGE_ROWS),
        headline=answer.headline(result),
        key_figures=_key_figures(result),
        images=images(result),
        scorecard=scorecard(result),
        savings=[savings.crn_saving(result), savings.control_saving(result)],
        next_runs=_next_runs(result),
        reading=result.reading if isinstance(result, Review) else (),
        settings=_settings(result),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_text(path, page)


def fragment(result: Findings) -> str:
    notes = [effects.other_outputs(result), savings.control_saving(result)]
    return str(_template("notebook.html").render(**_common(result, _NOTEBOOK_ROWS), notes=notes))


def _common(result: Findings, rows: int) -> dict[str, Any]:
    return {
        "answer": answer.sentence(result),
        "sure": result.converged,
        "status": answer.status(result),
        "meaning": answer.meaning(result),
        "remarks": answer.remarks(result),
        "against_baseline": effects.against_baseline(result),
        "warnings": result.warnings,
        "table": table_of(result, rows),
    }


def _key_figures(result: Findings) -> list[_KeyFigure]:
    if not result.indices:
        return []
    figures, chosen = [], np.array(result.indices)
    for output in measures.judged(result):
        estimates, name = (
            measures.estimates(result, output)[chosen],
            labels.mean_name(result, output),
        )
        number = number_format(estimates, measures.finest(result, output))
        plain = plain_averages(result, output, chosen)
        name = "adjusted " * bool(plain) + name
        if len(chosen) > 1:
            ends = dict.fromkeys(map(number, [estimates[:, 0].min(), estimates[:, 0].max()]))
            figures.append(_KeyFigure(name, " to ".join(ends), "among the selected"))
            continue
        value, low, high = map(number, estimates[0])
        notes = [f"{measures.level(result)} interval {low} to {high}"] * (low != high)
        notes += [f"plain average {each}" for each in plain]
        figures.append(_KeyFigure(name, value, "; ".join(notes)))
    if result.guarantee != "none":
        note = f"{len(result.labels):,} alternatives, {result.simulations:,} simulations"
        figures.append(_KeyFigure("confidence", percent(result.confidence), note))
    return figures


def _next_runs(result: Findings) -> Table | None:
    if not isinstance(result, Review) or not (rows := answer.next_runs(result)):
        return None
    labels, counts, which = map(list, zip(*rows[:_PAGE_ROWS], strict=True))
    columns = [
        Column("alternative", labels, kind="words"),
        Column("runs", counts, [int(count.replace(",", "")) for count in counts]),
        Column("replications", which),
    ]
    caption = f"Only {_PAGE_ROWS} of {len(rows):,} are shown." * (len(rows) > _PAGE_ROWS)
    return Table(columns, [False] * len(labels), caption)


def _settings(result: Findings) -> dict[str, Any]:
    settings = {"seed": result.seed, "simopt-rs": __version__, "NumPy": np.__version__}
    for name, value in attrs.asdict(result.procedure, recurse=False).items():
        if value is not None and not (isinstance(value, tuple | dict) and not value):
            settings[name] = repr(value)
    if not measures.is_pareto(result):
        settings["objective"] = result.objective
    return {name: value for name, value in settings.items() if value is not None}


@cache
def _template(name: str) -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("simopt_rs.reporting.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template(name)
