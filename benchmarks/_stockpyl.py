"""Run by the peer's own interpreter: solve its two special cases, and print answers and times."""

import json
import time

from stockpyl.demand_source import DemandSource
from stockpyl.rq import r_q_poisson_exact
from stockpyl.ssm_serial import optimize_base_stock_levels

started = time.perf_counter()
point, batch, cost = r_q_poisson_exact(1, 10, 100, 1000, 1)
one_stage = [[int(batch)], [int(point)], cost, time.perf_counter() - started]

started = time.perf_counter()
levels, cost = optimize_base_stock_levels(
    num_nodes=3,
    node_order_in_lists=[1, 2, 3],
    echelon_holding_cost=[3, 2, 2],
    lead_time=[1, 1, 2],
    stockout_cost=37.12,
    demand_source=DemandSource(type="P", mean=100),
)
points = [int(levels[stage]) - 1 for stage in (1, 2, 3)]
print(json.dumps([one_stage, [[1, 1, 1], points, cost, time.perf_counter() - started]]))
