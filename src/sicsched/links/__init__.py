"""Link activation: the heaviest set of links that can send at once, and the shortest frame."""

from sicsched.links.instances import paper_network

__all__ = ["paper_network"]
