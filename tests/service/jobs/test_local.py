"""Worker processes: their priority, their end, and the spare one."""

import os

import httpx
import psutil
import pytest

from tests.service.jobs.support import (
    Scripted,
    batch,
    finish,
    hold,
    holders,
    large_grid,
    start,
    submit,
)
from tests.service.live import serving
from tests.service.support import wait_until


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_small_job_passes_a_long_item_whose_worker_cancel_then_frees(
    make_client, system, tmp_path
):
    client = make_client(job_workers=1)
    long = start(client, Scripted(5, tmp_path, dict.fromkeys(range(5), hold)))
    wait_until(lambda: holders(tmp_path), 120)
    assert finish(client, batch(client, system, system))["status"] == "succeeded"

    (worker,) = map(psutil.Process, holders(tmp_path))
    assert os.name != "posix" or worker.nice() > min(psutil.Process().nice(), 18)
    assert not gone(worker)
    assert client.post(f"{long}/cancel").json()["done"] == 0
    wait_until(lambda: gone(worker))


@pytest.mark.parametrize("end", ["terminate", "kill"])
def test_stopping_the_server_in_mid_job_leaves_no_process(system, end):
    with serving(job_workers=1) as server, httpx.Client(base_url=server.url) as client:
        address = submit(client, "grid", **large_grid(system))
        wait_until(lambda: client.get(address).json()["done"], 120)
        children = psutil.Process(server.process.pid).children(recursive=True)
        assert children
        getattr(server.process, end)()
        server.process.wait(30)
        wait_until(lambda: all(map(gone, children)))
        assert "Traceback" not in server.log.read_text()


def test_a_worker_that_hangs_past_the_item_timeout_is_ended(make_client, tmp_path):
    client = make_client(job_workers=1, job_item_timeout=0.01)
    start(client, Scripted(1, tmp_path, {0: hold}))
    wait_until(lambda: holders(tmp_path), 120)
    pid = holders(tmp_path)[0]
    wait_until(lambda: not psutil.pid_exists(pid))


def test_workers_that_cannot_start_fail_the_job(make_client, system, monkeypatch, tmp_path):
    client = make_client(job_workers=1)
    (tmp_path / "numpy.py").write_text("raise SystemExit(1)")
    monkeypatch.syspath_prepend(tmp_path)
    job = finish(client, batch(client, system))
    assert (job["status"], job["error"]["code"], job["done"]) == ("failed", "no_workers", 0)
