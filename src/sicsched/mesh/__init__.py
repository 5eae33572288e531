"""Mesh frames: max-min fair schedules in which nodes cancel the packets that they have overheard."""

from sicsched.mesh.generate import paper_mesh

__all__ = ["paper_mesh"]
