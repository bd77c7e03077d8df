"""Assertions and waits that the service's tests share."""

import re
import time
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parents[2]

HARD_SYSTEM = {
    "demand": {"rate": 5000},
    "backorder_cost": 50,
    "stages": [
        {"echelon_holding_cost": 1 / j, "lead_time": 1, "order_cost": 10 * j} for j in range(1, 61)
    ],
}
"""Its optimum takes far longer to prove than any test waits."""


def assert_problem(response, status, code):
    """Check that the answer is this problem document, and return it."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    assert problem["title"]
    assert problem["detail"]
    return problem


def assert_pages_load(client):
    """The workbench and /docs, and the scripts and styles they name, come from the service."""
    for path in ("/", "/docs"):
        page = client.get(path).raise_for_status().text
        loaded = re.findall(r'<(?:script|link)[^>]* (?:src|href)="(?!data:)([^"]+)"', page)
        assert loaded
        for address in loaded:
            assert "//" not in address
            assert client.get(address).status_code == 200


def faults(response):
    """An `invalid_input` answer's details, by pointer."""
    return {
        e["pointer"]: e["detail"] for e in assert_problem(response, 422, "invalid_input")["errors"]
    }


def metric(client, name, **labels):
    """The sum of the samples of this name that have these labels."""
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)


def blocks(page, language):
    """The fenced blocks of one language in a page of the docs."""
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
