"""A batch policy against the same rule built in, and the vector environment against a peer.

Usage: python -m benchmarks.batch PEERS_PYTHON
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

import greensource
from benchmarks.engines import BASE_STOCK, MIN_MAX, best_time, row, single_stock

REPLICATIONS = 2**16
ENVIRONMENTS = 1024
EPISODES = 30

# The retailer of the peer's chain, over its 30 periods. The peer also moves goods through the two
# stages upstream of that, for which it takes two further orders a step.
RETAILER = single_stock(
    {"horizon": 30},
    {
        "demand": {"distribution": "poisson", "mean": 20},
        "initial_stock": 100,
        "holding": {"cost": 0.03},
        "backlog": {"cost": 0.1},
    },
    {"lead_time": 4, "purchase": {"cost": 1.5}},
    {"rule": "standing-order", "quantities": {"supplier": 20}},
)


class OrderUpTo(greensource.BatchPolicy):
    def __init__(self, level: float, reorder_point: float | None = None) -> None:
        self.level = level
        self.reorder_point = level if reorder_point is None else reorder_point

    def decide(self, state: greensource.BatchState) -> np.ndarray:
        return np.where(state.position <= self.reorder_point, self.level - state.position, 0.0)


def rate_and_cost(tables: dict, **options: object) -> tuple[float, float]:
    """Periods a second through a whole `run`, and the mean cost."""
    scenario = greensource.load_scenario(tables)
    compute = greensource.Compute(workers=1)
    costs = []

    def run(replications: int = REPLICATIONS) -> None:
        results = greensource.run(scenario, replications=replications, compute=compute, **options)
        costs.append(results.summary.query("metric == 'cost'")["mean"].item())

    run(2)
    return REPLICATIONS * scenario.facts.time.periods / best_time(run), costs[-1]


def against_built_in(name: str, tables: dict) -> None:
    levels = {key: value for key, value in tables["policies"]["policy"].items() if key != "rule"}
    built_in, cost = rate_and_cost(tables)
    custom = {"batch": lambda: OrderUpTo(**levels)}
    batch, batch_cost = rate_and_cost(tables | {"policies": {}}, custom_policies=custom)
    if not np.isclose(batch_cost, cost):
        raise RuntimeError(f"The two are not the same policy: they cost {batch_cost} and {cost}.")
    row(
        f"A NumPy batch policy against the same rule built in, {name}",
        f"{batch:,.0f}/s",
        f"{built_in:,.0f}/s",
        f"{batch / built_in:.2f} of it",
        "0.2",
        batch >= built_in / 5,
    )


def against_gym_invmgmt(peers: str) -> None:
    line = [peers, Path(__file__).with_name("peer_rates.py"), "gym_invmgmt"]
    theirs = float(subprocess.check_output(line).split()[-1])
    envs = greensource.make_vector_env(RETAILER, ENVIRONMENTS)
    actions = np.full(envs.action_space.shape, 20 / envs.largest_order, np.float32)
    periods = RETAILER["time"]["horizon"]

    def play() -> None:
        for seed in range(EPISODES):
            envs.reset(seed=seed)
            for _ in range(periods):
                envs.step(actions)

    ours = ENVIRONMENTS * EPISODES * periods / best_time(play)
    row(
        "1,024 vector environments against gym-invmgmt's serial one, with resets",
        f"{ours:,.0f}/s",
        f"{theirs:,.0f}/s",
        f"{ours / theirs:,.0f} times",
        "300 times",
        ours >= 300 * theirs,
    )


def main(peers: str) -> None:
    against_built_in("order-up-to", BASE_STOCK)
    against_built_in("(s, S) with random lead times", MIN_MAX)
    against_gym_invmgmt(peers)


if __name__ == "__main__":
    main(*sys.argv[1:])
