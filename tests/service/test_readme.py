"""What the README and the architecture page show is what a newcomer gets."""

import json
import re
import subprocess

import pytest

from tests.service.support import ROOT, blocks


def test_the_curl_call_gives_the_answer_shown(live_server, require_program):
    require_program("curl")
    command = blocks("README.md", "sh")[1].replace("localhost:8000", live_server.url)
    answer = json.loads(
        subprocess.run(command, shell=True, check=True, capture_output=True).stdout,
        parse_float=lambda text: round(float(text), 3),
    )
    del answer["stages"]
    assert answer == json.loads(blocks("README.md", "json")[0])


def test_the_python_example_runs(capsys):
    exec(blocks("docs/architecture.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("Policy(batch_sizes=(")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!#|http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
