"""Back-pressure routing with power control and cancellation: the queues and the capacity of a network."""

from sicsched.backpressure.queues import Simulation, simulate
from sicsched.backpressure.time_sharing import Capacity, capacity

__all__ = ["Capacity", "Simulation", "capacity", "simulate"]
