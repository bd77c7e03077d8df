"""Clients generated from the committed specification work."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.live import serving
from tests.service.support import ROOT

pytestmark = pytest.mark.release

SPECIFICATION = ROOT / "openapi/openapi.json"
EXAMPLES = ROOT / "examples/clients"


def run(folder, *command):
    # The generator formats its output with the ruff on PATH.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_python_client_solves_runs_a_job_and_reads_an_error(tmp_path):
    options = ["--meta=none", "--output-path=rnq_client", "--fail-on-warning"]
    run(tmp_path, "openapi-python-client", "generate", "--path", SPECIFICATION, *options)
    shutil.copy(EXAMPLES / "plan.py", tmp_path)
    with serving() as server:
        solved, *grid, refused = run(tmp_path, sys.executable, "plan.py", server.url).splitlines()
    assert solved == "optimal: order [13, 13, 13] at [13, 24, 35] for 79.889"
    assert len(grid) == 3
    assert grid[1] == "rate 5: 79.889"
    assert refused.startswith("invalid_input at /stages/1/lead_time: Give a number")


def test_the_typescript_example_type_checks(tmp_path, require_program):
    npm, npx = require_program("npm"), require_program("npx")
    for name in ("package.json", "tsconfig.json", "plan.ts"):
        shutil.copy(EXAMPLES / name, tmp_path)
    run(tmp_path, npm, "install", "--no-audit", "--no-fund", "--ignore-scripts")
    run(
        tmp_path,
        npx,
        "--no",
        "--",
        "openapi-typescript",
        SPECIFICATION,
        "--output",
        "rnq.d.ts",
        "--default-non-nullable=false",
    )
    run(tmp_path, npx, "--no", "--", "tsc")
