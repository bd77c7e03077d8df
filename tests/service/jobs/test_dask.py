"""Dask when it is absent or lost. `test_workers.py` runs jobs on it."""

import socket

import pytest
from pydantic import ValidationError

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


def test_certificates_are_never_ignored_and_never_missing(tls):
    with pytest.raises(ValidationError, match="starts with tls://"):
        Settings(dask_scheduler="tcp://127.0.0.1:1", **tls)
    with pytest.raises(ValidationError, match="needs RNQ_DASK_TLS_CA_FILE"):
        Settings(dask_scheduler="tls://127.0.0.1:1")
