"""Slots of power control."""

from typing import Any

from hypothesis import strategies as st

from sicsched.backpressure.problem import PowerControl
from sicsched.core import validate
from sicsched.testing.network_strategy import networks, node_count, node_pairs

_WEIGHTS = st.sampled_from([1.0, 2.0, 0.0]) | st.integers(1, 100).map(float)
_SPREADING_GAINS = st.sampled_from([1.0, 8.0, 128.0])
_THRESHOLDS = st.sampled_from([None, 1.0, 0.5, 2.0, 4.0, 10.0, 1000.0])  # Above and below the spreading gain.


def power_controls(
    *, min_nodes: int = 2, max_nodes: int = 5, max_links: int = 6
) -> st.SearchStrategy[PowerControl]:
    """Draw `PowerControl` problems in either duplex, with and without cancellation, ties and dead links."""
    return _slots(
        networks(min_nodes=min_nodes, max_nodes=max_nodes), validate.integer("max_links", max_links, least=1)
    )


@st.composite
def _slots(draw: st.DrawFn, network: st.SearchStrategy[dict[str, Any]], max_links: int) -> PowerControl:
    fields = draw(network)
    links = draw(node_pairs(node_count(fields), max_size=max_links))
    threshold = draw(_THRESHOLDS)
    return PowerControl(
        links=links,
        power=1.0,
        weights=[draw(_WEIGHTS) for _ in links],
        spreading_gain=draw(_SPREADING_GAINS),
        duplex=draw(st.sampled_from(["half", "full"])),
        cancellation="none" if threshold is None else "single",
        decode_sinr=threshold,
        **fields,
    )
