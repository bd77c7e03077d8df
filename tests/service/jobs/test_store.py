"""A job's life: its id, its key, its end, and the store's limits."""

import re
import secrets
from datetime import datetime, timedelta

import pytest

from tests.service.jobs.support import (
    Scripted,
    batch,
    finish,
    hold,
    large_grid,
    start,
    submit,
)
from tests.service.support import assert_problem, metric, wait_until


def test_a_job_is_accepted_listed_kept_and_deleted(client, system):
    stored = metric(client, "rnq_stored_results")
    response = client.post("/jobs/batch", json={"items": [{"system": system}] * 3})
    job, address = response.json(), response.headers["location"]
    assert (response.status_code, address) == (202, f"/jobs/{job['id']}")
    assert re.fullmatch("[0-9a-f]{32}", job["id"])
    assert (job["total"], job["done"], job["expires_at"]) == (3, 0, None)

    job = finish(client, address)
    kept = datetime.fromisoformat(job["expires_at"]) - datetime.fromisoformat(job["created_at"])
    assert timedelta(days=1) <= kept < timedelta(days=1, minutes=5)
    assert client.get("/jobs").json()["jobs"][0] == job
    assert client.post(f"{address}/cancel").json() == job
    assert metric(client, "rnq_stored_results") >= stored + 3

    stored = metric(client, "rnq_stored_results")
    assert client.delete(address).status_code == 204
    assert metric(client, "rnq_stored_results") == stored - 3
    assert "restart" in assert_problem(client.get(address), 404, "job_not_found")["detail"]


@pytest.mark.parametrize(
    "route", ["GET /results", "GET /results.csv", "GET /summary", "POST /cancel", "DELETE "]
)
def test_every_route_says_that_a_job_is_unknown(client, route):
    method, path = route.split(" ")
    assert_problem(client.request(method, f"/jobs/nothing{path}"), 404, "job_not_found")


@pytest.mark.parametrize("route", ["grid", "batch"])
def test_one_key_makes_one_job(client, system, route):
    def post(system, **options):
        body = {"items": [{"system": system}]}
        if route == "grid":
            body = {"base": system, "axes": [{"field": "rate", "values": [1]}]}
        return client.post(f"/jobs/{route}", json=body | options, headers=key)

    key = {"Idempotency-Key": secrets.token_hex()}
    address = post(system).headers["location"]
    again = post(dict(reversed(system.items())))
    assert (again.status_code, again.headers["location"]) == (202, address)
    assert_problem(post(system | {"backorder_cost": 1}), 409, "idempotency_conflict")
    assert_problem(post(system, methods=["eoq"]), 409, "idempotency_conflict")
    client.delete(address)
    assert finish(client, post(system).headers["location"])["id"] not in address


def test_a_full_store_refuses_and_only_ended_jobs_expire(make_client, system, tmp_path):
    client = make_client(max_jobs=1, job_ttl=0.05, job_workers=1)
    address = start(client, Scripted(1, tmp_path, {0: hold}))
    wait_until(lambda: list(tmp_path.iterdir()), 120)  # A worker's start outlasts the expiry.
    body = {"items": [{"system": system}]}
    response = client.post("/jobs/batch", json=body)
    assert "RNQ_MAX_JOBS" in assert_problem(response, 429, "store_full")["detail"]
    assert int(response.headers["retry-after"]) > 0
    assert client.get(address).json()["status"] == "running"
    assert metric(client, "rnq_job_queue_depth") == 1

    (tmp_path / "go").touch()
    wait_until(lambda: client.get(address).status_code == 404)
    assert client.get("/jobs").json() == {"jobs": []}
    assert client.post("/jobs/batch", json=body).status_code == 202


def test_memory_is_promised_at_submission_and_bounded_after(make_client, system):
    client = make_client(max_stored_bytes=130_000, job_workers=1)
    response = client.post("/jobs/grid", json=large_grid(system, 4000))
    assert "RNQ_MAX_STORED_BYTES" in assert_problem(response, 422, "too_large")["detail"]

    address = submit(client, "grid", **large_grid(system, 2000))
    assert_problem(client.post("/jobs/grid", json=large_grid(system, 2000)), 429, "store_full")
    client.delete(address)
    assert metric(client, "rnq_stored_bytes") == 0

    # An error repeats the unknown names, so these results are far larger than was promised.
    strangers = [{secrets.token_hex(500): 1} for _ in range(100)]
    job = finish(client, batch(client, *strangers))
    assert (job["status"], job["error"]["code"]) == ("failed", "store_full")
    assert 0 < job["done"] < 100
