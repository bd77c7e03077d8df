"""The page's files over HTTP."""

import subprocess
import sys

import pytest

from tests.service.support import assert_problem


def test_the_policy_allows_only_the_services_own_scripts(client):
    header = client.get("/").headers["content-security-policy"]
    policy = dict(part.strip().split(" ", 1) for part in header.split(";"))
    assert policy["default-src"] == "'none'"
    assert policy["script-src"] == policy["connect-src"] == "'self'"


@pytest.mark.parametrize(
    ("path", "caching"), [("/page/main.js", "no-cache"), ("/page/plotly.js", "max-age=604800")]
)
def test_a_script_is_not_sent_twice(client, path, caching):
    first = client.get(path)
    assert first.headers["content-type"].startswith("text/javascript")
    assert first.headers["cache-control"] == caching
    again = client.get(path, headers={"If-None-Match": first.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["missing.js", "..%2Fapp.py", "styles"])
def test_only_the_pages_files_are_served(client, name):
    assert_problem(client.get(f"/page/{name}"), 404, "not_found")


def test_plotly_is_not_imported():
    check = (
        "import runpy, sys; from importlib.util import find_spec; "
        "folder = find_spec('rnq_service').submodule_search_locations[0]; "
        "runpy.run_path(folder + '/routes/page.py'); sys.exit('plotly' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
