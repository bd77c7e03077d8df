"""Use the generated Python client: `python plan.py [URL]`. docs/api.md says how to generate it."""

import sys
import time

from rnq_client import Client
from rnq_client.api.jobs import get_job, get_job_results, submit_grid
from rnq_client.api.solving import solve_optimal
from rnq_client.models import (
    Demand,
    GridAxis,
    GridAxisField,
    GridRequest,
    GridRequestMethodsItem,
    JobStatus,
    SerialSystem,
    Stage,
)

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
stages = [Stage(echelon_holding_cost=1, lead_time=2, order_cost=10) for _ in range(3)]
system = SerialSystem(demand=Demand(rate=5), backorder_cost=50, stages=stages)

with Client(url) as client:
    best = solve_optimal.sync(client=client, body=system)
    batches, points = best.policy.batch_sizes, best.policy.reorder_points
    print(f"{best.status}: order {batches} at {points} for {best.cost.total:.3f}")

    rates = GridAxis(field=GridAxisField.RATE, values=[2, 5, 20])
    grid = GridRequest(base=system, axes=[rates], methods=[GridRequestMethodsItem.OPTIMAL])
    job = submit_grid.sync(client=client, body=grid)
    while job.status in (JobStatus.QUEUED, JobStatus.RUNNING):
        time.sleep(0.2)
        job = get_job.sync(job.id, client=client)
    for item in get_job_results.sync(job.id, client=client).items:
        print(f"rate {item.values[0]:g}: {item.results[0].cost:.3f}")

    stages[1].lead_time = -2
    problem = solve_optimal.sync(client=client, body=system)
    for error in problem.errors:
        print(f"{problem.code} at {error.pointer}: {error.detail}")
