"""Times one peer on its own single-stock problem, and prints periods a second.

Runs in the peers' environment, where greensource is not installed.
"""

import os
import sys
import time

import numpy as np


def supplynetpy() -> tuple:
    import SupplyNetPy.Components as scm

    rng, periods = np.random.default_rng(1), 20_000

    def once() -> None:
        supplier = {"ID": "S", "name": "S", "node_type": "infinite_supplier"}
        store = {
            "ID": "D", "name": "D", "node_type": "distributor", "capacity": 1000,
            "initial_level": 150, "inventory_holding_cost": 0.2, "product_buy_price": 1,
            "product_sell_price": 2, "replenishment_policy": scm.RQReplenishment,
            "policy_param": {"R": 60, "Q": 100},
        }  # fmt: skip
        link = {"ID": "L", "source": "S", "sink": "D", "cost": 5, "lead_time": lambda: 5}
        demand = {
            "ID": "C", "name": "C", "order_arrival_model": lambda: 1, "demand_node": "D",
            "order_quantity_model": lambda: max(1, int(rng.poisson(10))),
        }  # fmt: skip
        network = scm.create_sc_net(nodes=[supplier, store], links=[link], demands=[demand])
        scm.simulate_sc_net(network, sim_time=periods, logging=False)

    return once, periods


def simopt() -> tuple:
    os.environ["MRG32K3A_BACKEND"] = "rust"
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.models.sscont import SSCont

    model, replications = SSCont(), 3000
    model.before_replicate([MRG32k3a(s_ss_sss_index=[0, stream, 0]) for stream in range(2)])

    def once() -> None:
        for _ in range(replications):
            model.replicate()

    return once, replications * (model.factors["n_days"] + model.factors["warmup"])


def deepbullwhip() -> tuple:
    from deepbullwhip import EchelonConfig, SemiconductorDemandGenerator, VectorizedSupplyChain

    chain = VectorizedSupplyChain([EchelonConfig("store", 2, 0.15, 0.6)])
    # Batches of a thousand paths fit the cache, which suits this peer best.
    batches, paths, weeks = 20, 1000, 156

    def once() -> None:
        for seed in range(batches):
            demand = SemiconductorDemandGenerator().generate_batch(weeks, paths, seed)
            chain.simulate(demand, np.full_like(demand, 12.0), np.full_like(demand, 1.3))

    return once, batches * paths * weeks


def stockpyl() -> tuple:
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    periods = 2000

    def once() -> None:
        network = single_stage_system(
            holding_cost=0.2, stockout_cost=2, demand_type="P", mean=10, policy_type="rQ",
            reorder_point=60, order_quantity=100, shipment_lead_time=5,
        )  # fmt: skip
        simulation(network, periods, rand_seed=1, progress_bar=False, consistency_checks="N")

    return once, periods


def gym_invmgmt() -> tuple:
    import gym_invmgmt  # noqa: F401 (it registers its environments)
    import gymnasium

    env = gymnasium.make("GymInvMgmt/Serial-v0").unwrapped
    action = np.full(env.action_space.shape, 20, env.action_space.dtype)
    episodes, periods = 100, 30

    def once() -> None:
        for seed in range(episodes):
            env.reset(seed=seed)
            for _ in range(periods):
                env.step(action)

    return once, episodes * periods


if __name__ == "__main__":
    every = (supplynetpy, simopt, deepbullwhip, stockpyl, gym_invmgmt)
    peers = {peer.__name__: peer for peer in every}
    run, simulated = peers[sys.argv[1]]()
    timings = []
    for _ in range(3):
        started = time.process_time()
        run()
        timings.append(time.process_time() - started)
    print(simulated / min(timings))
