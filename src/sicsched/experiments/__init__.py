"""Sweeps over parameters and trials, on any `concurrent.futures.Executor`.

The papers' experiments, which `sicsched experiment` runs, are sweeps too.
"""

from sicsched.experiments.failures import Failure, SweepFailed
from sicsched.experiments.runner import sweep

__all__ = ["Failure", "SweepFailed", "sweep"]
