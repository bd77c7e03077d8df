"""Seeded Schemathesis finds no 500, and no answer that departs from the committed specification."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.live import serving
from tests.service.support import ROOT

pytestmark = pytest.mark.release

KEY = "open-sesame"


def test_answers_keep_to_the_specification(tmp_path):
    with serving(api_key=KEY, solve_timeout=2) as server:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            f"--config-file={Path(__file__).with_name('schemathesis.toml')}",
            "run",
            ROOT / "openapi/openapi.json",
            f"--url={server.url}",
            f"--header=Authorization: Bearer {KEY}",
        ]
        assert subprocess.run(command, cwd=tmp_path, timeout=300).returncode == 0
        assert "Traceback" not in server.log.read_text()
