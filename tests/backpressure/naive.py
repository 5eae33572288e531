"""Slow, obvious twins of the power-control routines, and the networks that the tests share."""

import math
from itertools import permutations, product

import numpy as np
from scipy.optimize import linprog, minimize

import sicsched as sic

LAYOUTS = {
    "four": [(0, 0), (360, 20), (385, 0), (415, 0)],
    "line": [(0, 0), (100, 0), (200, 0), (300, 0)],
    "five": [(0, 0), (100, 60), (100, -60), (200, 0), (300, 0)],
    "cross": [(0, 0), (200, 0), (20, 30), (180, 30)],
}


def radio(positions, links, threshold_db):
    """Return a network with the paper's radio. A threshold of `None` means no cancellation."""
    single = (
        {} if threshold_db is None else {"cancellation": "single", "decode_sinr": 10 ** (threshold_db / 10)}
    )
    return sic.PowerControl(
        links, 5, 1e-12, positions=positions, path_loss_exponent=4, spreading_gain=128, **single
    )


def layout(name, threshold_db, rate=1.0):
    """Return a named network and its flows."""
    last = len(LAYOUTS[name]) - 1
    links = list(permutations(range(last + 1), 2))
    if name == "cross":
        return radio(LAYOUTS[name], links, threshold_db), [(0, 1, rate), (3, 2, rate)]
    return radio(LAYOUTS[name], [(i, j) for i, j in links if j != 0 and i != last], threshold_db), [
        (0, last, rate)
    ]


def random_network(num_nodes, seed, threshold_db=20):
    """Return all links among random positions, with random weights."""
    random, links = np.random.default_rng(seed), list(permutations(range(num_nodes), 2))
    network = radio(random.uniform(0, 180 * num_nodes**0.5, (num_nodes, 2)), links, threshold_db)
    return network.replace(weights=random.integers(1, 100, len(links)))


def two_senders(**changes):
    """Return the smallest slot in which cancellation pays."""
    gain = [[0, 0, 8], [0, 0, 2], [0, 0, 0]]
    fields = {"weights": [1, 2], "cancellation": "single", "decode_sinr": 4, **changes}
    return sic.PowerControl([[0, 2], [1, 2]], 1, 1, gain=gain, **fields)


def best_rates(problem, powers):
    """Return points x links of rates, trying every cancellation; all 0 where half duplex is broken."""
    powers = np.atleast_2d(powers)
    senders, receivers = problem.links.T
    rates = np.zeros(powers.shape)

    def sinr(received, wanted, cancelled):
        others = [k for k in range(problem.num_links) if k not in (wanted, cancelled)]
        return received[:, wanted] / (
            problem.noise + received[:, others].sum(axis=1) / problem.spreading_gain
        )

    for link, receiver in enumerate(receivers):
        received = powers * problem.gain[senders, receiver]
        best = sinr(received, link, None)
        for other in range(problem.num_links if problem.cancellation == "single" else 0):
            decodable = sinr(received, other, None) >= problem.decode_sinr * (1 - 1e-9)
            best = np.maximum(best, decodable * sinr(received, link, other))
        rates[:, link] = np.log1p(best) / math.log(2)
    if problem.duplex == "half":
        for sending, receiving in np.argwhere(senders[:, None] == receivers):
            rates[(powers[:, sending] > 0) & (powers[:, receiving] > 0)] = 0
    return rates


def grid(problem, points=20_000):
    """Return a grid of powers, from 0 and a millionth of the limit to the limit."""
    steps = min(int(points ** (1 / problem.num_links)), 200)
    levels = problem.power * np.append(0, np.geomspace(1, 1e-6, steps - 1))
    return np.array(list(product(levels, repeat=problem.num_links)))


def grid_search(problem):
    """Return the best value on a grid of powers, polished by Nelder and Mead's method."""
    points = grid(problem)
    values = best_rates(problem, points) @ problem.weights
    best = points[values.argmax()]

    def loss(x):
        return (
            -best_rates(problem, np.minimum(best * np.exp(np.minimum(x, 50)), problem.power))[0]
            @ problem.weights
        )

    simplex = np.vstack([np.zeros(len(best)), -0.3 * np.eye(len(best))])
    polished = minimize(
        loss, simplex[0], method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": 60}
    )
    return max(values.max(), -polished.fun)


def grid_capacity(problem, flows):
    """Return the capacity when time is shared among a grid of powers, with one commodity per flow."""
    rates = best_rates(problem, grid(problem, 4000))
    outflow = np.zeros((problem.num_nodes, problem.num_links))
    for link, (sender, receiver) in enumerate(problem.links):
        outflow[sender, link], outflow[receiver, link] = 1, -1
    supply = np.zeros((len(flows), problem.num_nodes))
    for at, (source, destination, rate) in enumerate(flows):
        supply[at, source], supply[at, destination] = rate, -rate
    # The variables are the factor, each flow's rate on each link, and the shares of time.
    carried = np.tile(np.eye(problem.num_links), len(flows))
    balance = np.hstack(
        [-supply.reshape(-1, 1), np.kron(np.eye(len(flows)), outflow), np.zeros((supply.size, len(rates)))]
    )
    limits = np.hstack([np.zeros((problem.num_links, 1)), carried, -rates.T])
    time = np.append(np.zeros(1 + carried.shape[1]), np.ones(len(rates)))
    cost = -np.eye(1, len(time))[0]
    return -linprog(
        cost, np.vstack([limits, time]), [0] * problem.num_links + [1], balance, np.zeros(supply.size)
    ).fun


def serve(queues, links, destinations, policy):
    """Return the queues after one slot, as lists of node x destination, and the deliveries."""
    served, weights = [], []
    for sender, receiver in links:
        pressure = [here - there for here, there in zip(queues[sender], queues[receiver], strict=True)]
        served.append(pressure.index(max(pressure)))
        weights.append(max(*pressure, 0))
    rates = [
        rate if weight > 0 else 0 for rate, weight in zip(policy(np.array(weights)), weights, strict=True)
    ]
    after = [list(row) for row in queues]
    for (sender, receiver), sink, rate in zip(links, served, rates, strict=True):
        asked = sum(r for (s, _), d, r in zip(links, served, rates, strict=True) if (s, d) == (sender, sink))
        moved = rate * min(1, queues[sender][sink] / asked) if rate else 0
        after[sender][sink] -= moved
        after[receiver][sink] += moved
    delivered = [after[node][sink] for sink, node in enumerate(destinations)]
    for sink, node in enumerate(destinations):
        after[node][sink] = 0
    return after, delivered
