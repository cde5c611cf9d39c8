"""A test of the contract between a run and a strategy, for those who write one."""

from simopt_rs.testing.checking import check_strategy

__all__ = ["check_strategy"]
