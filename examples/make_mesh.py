"""Write the synthetic samples rooftops.csv and relays.json: `python examples/make_mesh.py examples`."""

import json
import sys
from pathlib import Path

import numpy as np

from sicsched.mesh import paper_mesh


def rooftops():
    """Return twelve random positions in metres, as a table. At 13 dBm over -70 dBm of noise they connect."""
    positions = paper_mesh(12, 12, seed=2, margin_db=1).positions
    rows = [f"{name},{x:.0f},{y:.0f}" for name, (x, y) in zip("abcdefghijkl", positions, strict=True)]
    return "\n".join(["# Synthetic: made by examples/make_mesh.py, not measured.", "name,x,y", *rows, ""])


def relays():
    """Return the mesh paper's Figure 1 as a problem file: two routes of two hops, side by side."""
    names = list("abcdef")
    gain = np.zeros((6, 6), dtype=int)
    for one, other in ("ab", "bc", "de", "ef", "ae", "be", "ce"):
        gain[names.index(one), names.index(other)] = gain[names.index(other), names.index(one)] = 1
    fields = {
        "format": 1,
        "problem": "mesh",
        "names": names,
        "gain": gain.tolist(),
        "power": 10,
        "noise": 1,
        "slots": 6,
        "gateways": [0, 3],
        "routes": [[0, 1, 2], [3, 4, 5]],
        "rate_table": {"sinr_db": [3], "rate": [1]},
    }
    return "{\n" + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in fields.items()) + "\n}\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    (folder / "rooftops.csv").write_text(rooftops())
    (folder / "relays.json").write_text(relays())
