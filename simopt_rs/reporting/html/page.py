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
from simopt_rs.reporting import labels, measures
from simopt_rs.reporting.html.scorecard import scorecard
from simopt_rs.reporting.numbers import number_format, percent
from simopt_rs.reporting.summary import claims, effects, savings
from simopt_rs.reporting.summary.headlines import headlines
from simopt_rs.reporting.summary.next_runs import next_runs
from simopt_rs.reporting.summary.notes import how_it_was_read, left_out, notes, warnings
from simopt_rs.reporting.summary.table import full_table, plain_averages, short_table
from simopt_rs.reporting.tables import write_text

_PAGE_ROWS = 200


class _KeyFigure(NamedTuple):
    name: str
    value: str
    note: str


def write_report(result: Findings, path: str | PathLike[str]) -> None:
    from simopt_rs.reporting.html.figures import images

    templates = resources.files("simopt_rs.reporting.html") / "templates"
    script = (templates / "report.js").read_text("utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = _template("report.html").render(
        left_out=left_out(result),
        headlines=headlines(result),
        key_figures=_key_figures(result),
        against_baseline=effects.against_baseline(result, full=True),
        sure=result.converged,
        meaning=claims.meaning(result),
        notes=notes(result),
        warnings=warnings(result),
        next_runs=next_runs(result, _PAGE_ROWS),
        images=images(result),
        scorecard=scorecard(result),
        table=full_table(result, _PAGE_ROWS),
        reading=how_it_was_read(result),
        savings=[savings.crn_saving(result), savings.control_saving(result)],
        settings=_settings(result),
        script=script,
        script_hash=script_hash,
    )
    write_text(path, page)


def fragment(result: Findings) -> str:
    html = _template("notebook.html").render(
        left_out=left_out(result),
        headlines=headlines(result),
        against_baseline=effects.against_baseline(result, full=False),
        table=short_table(result),
        notes=[effects.other_outputs(result), *notes(result)],
        warnings=warnings(result),
        meaning=claims.meaning(result),
    )
    return str(html)


def _key_figures(result: Findings) -> list[_KeyFigure]:
    if not result.indices:
        return []
    figures = [_mean_figure(result, output) for output in measures.judged(result)]
    if result.guarantee != "none":
        if measures.is_far_from_sure(result):
            value = "too early"
        else:
            value = percent(result.confidence)
        note = f"{len(result.labels):,} alternatives, {result.simulations:,} simulations"
        figures.append(_KeyFigure("confidence", value, note))
    return figures


def _mean_figure(result: Findings, output: str) -> _KeyFigure:
    chosen = np.array(result.indices)
    estimates = measures.estimates(result, output)[chosen]
    number = number_format(estimates, measures.finest(result, output))
    plain = plain_averages(result, output, chosen)
    name = labels.mean_name(result, output)
    if plain:
        name = f"adjusted {name}"

    if len(chosen) > 1:
        lowest, highest = number(estimates[:, 0].min()), number(estimates[:, 0].max())
        if lowest == highest:
            span = lowest
        else:
            span = f"{lowest} to {highest}"
        return _KeyFigure(name, span, "among the selected")
    value, low, high = map(number, estimates[0])
    details = []
    if low != high:
        details.append(f"{measures.level(result)} interval {low} to {high}")
    if plain:
        details.append(f"{labels.plain_name(result, output)} {plain[0]}")
    return _KeyFigure(name, value, "; ".join(details))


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
