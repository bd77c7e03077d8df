"""Compile every kernel, or load it from the cache, before the first real call."""

from rnq._demand import Demand, GeometricSize
from rnq._simulation import simulate
from rnq._solve import heuristic, lower_bound, optimal
from rnq._system import Stage, System


def warm_up() -> None:
    """Run each kind of solve once. The first call after installing takes many seconds."""
    stages = [
        Stage(lead_time=1, order_cost=10, echelon_holding_cost=1, batch_multiple=7),
        Stage(lead_time=4, order_cost=100, echelon_holding_cost=1),
    ]
    for size in (None, GeometricSize(1.1), GeometricSize(9)):
        system = System(demand=Demand(5, size), stages=stages, backorder_cost=20)
        optimal(system, time_limit=None)
    lower_bound(system)
    simulate(system, [7, 7], orders=100)
    heuristic(system, "chen_zheng")
    heuristic(System(demand=Demand(1), stages=stages, fill_rate_target=0.9))
