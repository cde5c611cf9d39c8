"""The names of the package."""

from simopt_rs._version import __version__
from simopt_rs.allocators.base import Allocator
from simopt_rs.allocators.knowledge_gradient import KnowledgeGradient
from simopt_rs.allocators.ocba import OCBA, OCBAm
from simopt_rs.allocators.paper import DPW, EqualAllocation, GreedyOCBA
from simopt_rs.allocators.survivors import SurvivorAllocation
from simopt_rs.api.analysis import Analysis, analyze
from simopt_rs.api.checking import Check, check
from simopt_rs.api.presets import bayes_rs, kn, kn_plus_plus, ocba, pluck
from simopt_rs.api.procedure import Procedure
from simopt_rs.api.result import Result
from simopt_rs.api.run import Request, Run
from simopt_rs.api.selecting import select
from simopt_rs.core.errors import Error, InputError
from simopt_rs.core.labels.grid import grid
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.samples.samples import FitContext, Samples
from simopt_rs.core.student import StudentT
from simopt_rs.default.allocator import AdaptiveAllocation
from simopt_rs.default.anytime import AnytimeEvidence
from simopt_rs.default.paired_allocator import PairedAllocation
from simopt_rs.default.posterior import ControlVariatePosterior
from simopt_rs.engine.errors import CheckpointError, Interrupted, ModelError
from simopt_rs.engine.findings import Estimate, Step
from simopt_rs.engine.review import NextRuns
from simopt_rs.execution.options import RunOptions
from simopt_rs.posteriors.base import Posterior, Setting
from simopt_rs.posteriors.belief import Belief, StudentBelief
from simopt_rs.posteriors.paper import FullPosterior, KnownCovariancePosterior, MarginalPosterior
from simopt_rs.posteriors.pluck import PluckPosterior
from simopt_rs.posteriors.screening import KNScreening
from simopt_rs.posteriors.state import State
from simopt_rs.search.optimize import optimize
from simopt_rs.search.ranker import Ranker
from simopt_rs.search.results import Ranking, SearchResult
from simopt_rs.search.space import Categorical, Integer, Real
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.command import CommandSimulator
from simopt_rs.simulators.discrete_event import SimPySimulator
from simopt_rs.simulators.function import FunctionSimulator
from simopt_rs.simulators.normal import NormalSimulator
from simopt_rs.simulators.script.simulator import ScriptSimulator
from simopt_rs.stopping.base import StoppingRule
from simopt_rs.stopping.confidence import OpportunityCost, PosteriorBound
from simopt_rs.stopping.limits import MaxSeconds, MaxSimulations
from simopt_rs.targets.base import Selection, Target
from simopt_rs.targets.constraints import AtLeast, AtMost
from simopt_rs.targets.objectives import Maximize, Minimize
from simopt_rs.targets.ranks import Best, Median, Rank, Ranks, Span

__all__ = [
    "DPW",
    "OCBA",
    "AdaptiveAllocation",
    "Allocator",
    "Analysis",
    "AnytimeEvidence",
    "AtLeast",
    "AtMost",
    "Belief",
    "Best",
    "Categorical",
    "Check",
    "CheckpointError",
    "CommandSimulator",
    "ControlVariatePosterior",
    "EqualAllocation",
    "Error",
    "Estimate",
    "FitContext",
    "FullPosterior",
    "FunctionSimulator",
    "GreedyOCBA",
    "InputError",
    "Integer",
    "Interrupted",
    "KNScreening",
    "KnowledgeGradient",
    "KnownCovariancePosterior",
    "MarginalPosterior",
    "MaxSeconds",
    "MaxSimulations",
    "Maximize",
    "Median",
    "Minimize",
    "ModelError",
    "NextRuns",
    "NormalSimulator",
    "OCBAm",
    "OpportunityCost",
    "PairedAllocation",
    "PluckPosterior",
    "Posterior",
    "PosteriorBound",
    "Procedure",
    "Rank",
    "Ranker",
    "Ranking",
    "Ranks",
    "Real",
    "Request",
    "Result",
    "Run",
    "RunOptions",
    "Samples",
    "Scenario",
    "ScriptSimulator",
    "SearchResult",
    "Selection",
    "Setting",
    "SimPySimulator",
    "Simulator",
    "Span",
    "State",
    "Step",
    "StoppingRule",
    "StudentBelief",
    "StudentT",
    "SurvivorAllocation",
    "Target",
    "__version__",
    "analyze",
    "bayes_rs",
    "check",
    "grid",
    "kn",
    "kn_plus_plus",
    "ocba",
    "optimize",
    "pluck",
    "select",
]
