"""Small meshes, for testing a mesh scheduler."""

from itertools import pairwise

from hypothesis import strategies as st

from sicsched.core import validate
from sicsched.mesh.problem import CANCELLATIONS, INTERFERENCES, Mesh
from sicsched.radio.units import from_db
from sicsched.testing.sizes import sizes

_TABLES = (
    {"sinr_db": [3.0], "rate": [1.0]},
    {"sinr_db": [0.0, 10.0], "rate": [1.0, 2.0]},  # Whole gains land exactly on these floors.
    {"sinr_db": [-3.0, 6.0], "rate": [0.2, 0.3]},  # Below 0 dB, a node could decode either of two senders.
    {"sinr_db": [3.0, 7.0, 13.0], "rate": [2.0, 3.0, 7.0]},
)
_GAINS = (0.0, 0.0, 0.25, 1.0, 4.0, 10.0, 20.0, 100.0)


def meshes(
    *,
    min_nodes: int = 2,
    max_nodes: int = 7,
    min_slots: int = 1,
    max_slots: int = 6,
    cancellation: str | None = None,
    interference: str | None = None,
) -> st.SearchStrategy[Mesh]:
    """Draw meshes with a matrix of gains, rich in ties, silent pairs and chances to overhear.

    Routes are the default ones, or else run along a forest in either direction.

    Args:
        min_nodes: The fewest nodes.
        max_nodes: The most.
        min_slots: The fewest slots. They may be too few to serve every demand.
        max_slots: The most.
        cancellation: `overheard` or `none`; either if left out.
        interference: `pairwise` or `summed`; either if left out.
    """
    return _meshes(
        sizes("nodes", min_nodes, max_nodes, least=2),
        sizes("slots", min_slots, max_slots),
        _one_or_any("cancellation", cancellation, CANCELLATIONS),
        _one_or_any("interference", interference, INTERFERENCES),
    )


def _one_or_any(name: str, value: str | None, options: tuple[str, ...]) -> st.SearchStrategy[str]:
    return st.sampled_from(options) if value is None else st.just(validate.choice(name, value, options))


@st.composite
def _meshes(
    draw: st.DrawFn,
    nodes: st.SearchStrategy[int],
    slots: st.SearchStrategy[int],
    cancellation: st.SearchStrategy[str],
    interference: st.SearchStrategy[str],
) -> Mesh:
    count, table = draw(nodes), draw(st.sampled_from(_TABLES))
    gateways = range(draw(st.integers(1, (count + 2) // 3)))
    paths = [[gateway] for gateway in gateways]
    for node in range(len(gateways), count):
        paths.append([*draw(st.sampled_from(paths[::-1])), node])
    gain = [[0.0 if i == j else draw(st.sampled_from(_GAINS)) for j in range(count)] for i in range(count)]
    usable = st.sampled_from([each for each in _GAINS if each >= from_db(table["sinr_db"][0])])
    for i, j in sorted({pair for path in paths for pair in pairwise(path)}):
        gain[i][j], gain[j][i] = draw(usable), draw(usable)
    downstream = paths[len(gateways) :]
    own_routes = st.lists(
        st.sampled_from(downstream + [path[::-1] for path in downstream]), min_size=1, max_size=count
    )
    return Mesh(
        gain=gain,
        power=1,
        noise=1,
        slots=draw(slots),
        gateways=gateways,
        routes=draw(st.none() | own_routes),
        rate_table=table,
        cancellation=draw(cancellation),
        interference=draw(interference),
    )
