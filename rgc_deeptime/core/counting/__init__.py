"""Runs of state indices, joined end to end so that windows can be counted without a loop."""

from ._joined_runs import JoinedRuns

__all__ = ["JoinedRuns"]
