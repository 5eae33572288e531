"""Classic hard problems, turned into scheduling problems.

Each function returns a `Reduction`: solve its `.problem`, and `.decode` the schedule into a witness for the
source problem. They prove the hardness that `complexity` reports, and make hard instances with known answers.
"""

from sicsched.reductions.base import Reduction
from sicsched.reductions.equal_sums import PartitionReduction
from sicsched.reductions.independent_set import independent_set_to_links
from sicsched.reductions.min_sinr import partition_to_min_sinr
from sicsched.reductions.throughput import (
    partition_to_throughput,
    three_partition_to_capped,
    three_partition_to_throughput,
)

__all__ = [
    "PartitionReduction",
    "Reduction",
    "independent_set_to_links",
    "partition_to_min_sinr",
    "partition_to_throughput",
    "three_partition_to_capped",
    "three_partition_to_throughput",
]
