"""Noticing a model that ignores its seed, which takes no repeats."""

from simopt_rs.core.samples import varies
from simopt_rs.engine.findings import Findings
from simopt_rs.execution.verification import messages
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.function import seeds_globals
from simopt_rs.targets.question import needed


def ignored_seed(findings: Findings, simulator: Simulator) -> str | None:
    """A warning if no output that the question uses has ever varied between scenarios."""
    least, question = int(findings.counts.min()), findings.procedure
    used = [name for name in needed(question) or [findings.objective] if name not in question.exact]
    if least < 2 or not used or any(varies(findings.samples_of(name)) for name in used):
        return None
    return messages.ignores_its_seed(least, seeds_globals(simulator))
