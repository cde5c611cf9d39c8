"""Comparing procedures on problems with known means."""

from simopt_rs.study.experiment import compare
from simopt_rs.study.problems import Problem, paper_problem, random_problem, table_problem
from simopt_rs.study.summary import Measure, Study

__all__ = [
    "Measure",
    "Problem",
    "Study",
    "compare",
    "paper_problem",
    "random_problem",
    "table_problem",
]
