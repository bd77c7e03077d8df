"""Pay for compiling and loading ahead of the first real call."""

from rnq._demand import Demand
from rnq._kernels import load_kernels
from rnq._simulation import simulate
from rnq._system import Stage, System


def warm_up() -> None:
    """Compile every kernel, or load it from the cache. After installing this takes many seconds."""
    load_kernels()
    stage = Stage(lead_time=1, order_cost=10, echelon_holding_cost=1)
    simulate(System(demand=Demand(5), stages=[stage], backorder_cost=20), [7], orders=100)
