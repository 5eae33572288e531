"""Link activation problems."""

from typing import Any

from hypothesis import strategies as st

from sicsched.core import validate
from sicsched.links.problem import CANCELLATIONS, OBJECTIVES, Links
from sicsched.testing.network_strategy import networks, node_count, node_pairs

_FLOORS = st.sampled_from([2.0, 1.0, 0.5, 0.25, 4.0, 10.0])  # At 1 and below, senders compete for receivers.
_POWERS = st.sampled_from([1.0, 4.0, 0.5, 16.0])
_WEIGHTS = st.sampled_from([1.0, 2.0, 0.0, -1.0]) | st.integers(1, 1000).map(lambda tenths: tenths / 10)
_DEMANDS = st.sampled_from([1, 2, 0])


def links(
    *, min_nodes: int = 2, max_nodes: int = 8, max_links: int = 12, objective: str | None = None
) -> st.SearchStrategy[Links]:
    """Draw `Links` problems, with and without cancellation, ties, weights and links that fail alone.

    Args:
        min_nodes: The fewest nodes.
        max_nodes: The most nodes.
        max_links: The most links.
        objective: `max-weight` or `min-slots`; either, if left out.
    """
    objectives = OBJECTIVES if objective is None else [validate.choice("objective", objective, OBJECTIVES)]
    network = networks(min_nodes=min_nodes, max_nodes=max_nodes)
    return _problems(network, validate.integer("max_links", max_links, least=1), st.sampled_from(objectives))


@st.composite
def _problems(
    draw: st.DrawFn,
    network: st.SearchStrategy[dict[str, Any]],
    max_links: int,
    objectives: st.SearchStrategy[str],
) -> Links:
    fields = draw(network)
    count = node_count(fields)
    problem = Links(
        power=draw(_POWERS | st.lists(_POWERS, min_size=count, max_size=count)),
        min_sinr=draw(_FLOORS),
        cancellation=draw(st.sampled_from(CANCELLATIONS)),
        objective=draw(objectives),
        **fields,
    )
    if problem.num_links == 0 or draw(st.integers(0, 3)) == 3:
        problem = problem.replace(links=draw(node_pairs(count, max_size=max_links)))
    elif problem.num_links > max_links:
        problem = problem.replace(links=draw(st.permutations(problem.links.tolist()))[:max_links])
    name, values = ("demand", _DEMANDS) if problem.minimises else ("weights", _WEIGHTS)
    per_link = st.lists(values, min_size=problem.num_links, max_size=problem.num_links)
    return problem.replace(**{name: draw(st.none() | per_link)})
