"""Dask when it is absent or lost. `test_workers.py` runs jobs on it."""

import asyncio
import socket

import distributed
import pytest
from pydantic import ValidationError

from rnq_service.jobs.cluster import DaskWorkers
from rnq_service.settings import Settings
from tests.service.jobs.support import batch, finish
from tests.service.live import free_port
from tests.service.support import assert_problem


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_refuses_jobs_and_nothing_else(make_client, system, listens):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        if listens:
            taken.listen()
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        client = make_client(dask_scheduler=address, dask_timeout=0.3)
        response = client.post("/jobs/batch", json={"items": [{"system": system}]})
    assert "RNQ_DASK_SCHEDULER" in assert_problem(response, 503, "scheduler_unreachable")["detail"]
    assert response.headers["retry-after"]
    assert client.get("/jobs").json() == {"jobs": []}
    assert client.post("/heuristic", json=system).status_code == 200


def test_a_scheduler_that_is_empty_or_dies_fails_the_job(make_client, system, dask, tls):
    port = free_port()
    settings = {"dask_scheduler": f"tls://127.0.0.1:{port}", "dask_timeout": 60, **tls}
    with dask("scheduler", "--port", str(port)) as scheduler:
        impatient = make_client(dask_worker_wait=0.1, **settings)
        job = finish(impatient, batch(impatient, system))
        assert (job["status"], job["error"]["code"]) == ("failed", "no_workers")

        client = make_client(**settings)
        address = batch(client, system)
        scheduler.kill()
        job = finish(client, address)
        assert (job["status"], job["error"]["code"]) == ("failed", "scheduler_unreachable")


def test_cancelling_a_task_whose_result_is_being_fetched_spares_the_others(tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

    async def until(condition):
        while not condition():
            await asyncio.sleep(0.01)

    async def scenario():
        async with (
            asyncio.timeout(60),
            distributed.Scheduler(port=0, **loopback) as scheduler,
            distributed.Worker(scheduler.address, local_directory=tmp_path, **loopback),
        ):
            gather, held, go = scheduler.handlers["gather"], [], asyncio.Event()

            async def hold(keys):
                held.append(keys)
                await go.wait()
                return await gather(keys=keys)

            scheduler.handlers["gather"] = hold
            workers, runs = DaskWorkers(Settings(dask_scheduler=scheduler.address)), []
            await workers.connect()
            # Dask makes five fetches at once. Any more wait, and share the next one.
            for _ in range(5):
                runs.append(asyncio.create_task(workers.run(callable)))
                await until(lambda: len(held) == len(runs))
            cancelled, spared = (asyncio.create_task(workers.run(callable)) for _ in range(2))
            await until(lambda: len(workers._link.client._gather_keys or ()) == 2)
            cancelled.cancel()
            await asyncio.wait([cancelled])
            go.set()
            try:
                return await asyncio.gather(*runs, spared, workers.run(callable))
            finally:
                await workers.close()

    assert asyncio.run(scenario()) == [True] * 7


def test_certificates_are_never_ignored_and_never_missing(tls):
    with pytest.raises(ValidationError, match="starts with tls://"):
        Settings(dask_scheduler="tcp://127.0.0.1:1", **tls)
    with pytest.raises(ValidationError, match="needs RNQ_DASK_TLS_CA_FILE"):
        Settings(dask_scheduler="tls://127.0.0.1:1")
