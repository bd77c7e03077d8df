"""The API key and portfolios, in a real browser, on a service that has a key."""

import base64
import csv

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.service.live import serving
from tests.service.support import HARD_SYSTEM

KEY = "sésame-42"
HEADER = "item,stage,demand_rate,backorder_cost,echelon_holding_cost,lead_time,order_cost\n"


@pytest.fixture(scope="module")
def server():
    with serving(api_key=KEY, job_workers=1) as server:
        yield server


@pytest.fixture
def portfolio(bench):
    bench.refusals.add(401)
    bench.page.goto(bench.url)
    give_key(bench, KEY)
    bench.button("Portfolio").click()
    return bench


def give_key(bench, key):
    expect(bench.field("API key")).to_be_focused()
    bench.field("API key").fill(key)
    bench.field("API key").press("Enter")


def choose(bench, part, text):
    file = {"name": f"{part}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    bench.page.set_input_files(f"#upload-{part}", file)


def download(bench, button, folder):
    with bench.page.expect_download() as started:
        bench.button(button).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_the_key_is_asked_for_once_and_never_copied(bench):
    bench.refusals.add(401)
    bench.page.goto(bench.url)
    bench.button("Not now").click()
    bench.sees("#verdict", "needs an API key")
    bench.button("Try again").click()
    give_key(bench, "wrong")
    expect(bench.page.get_by_text("That key was not accepted.")).to_be_visible()
    give_key(bench, KEY)
    bench.sees("#verdict", "Proved optimal.")
    link = bench.copy("Copy link")
    bench.page.reload()
    command = bench.copy("Copy as curl")
    assert "Bearer $RNQ_API_KEY" in command
    assert "same-42" not in command
    assert b"same-42" not in base64.urlsafe_b64decode(link.partition("#chain=")[2] + "==")


def test_a_portfolio_is_questioned_planned_and_downloaded(portfolio, tmp_path):
    portfolio.refusals.add(422)
    portfolio.page.set_viewport_size({"width": 375, "height": 700})
    portfolio.button("Plan the portfolio").click()
    portfolio.sees_error("Table of items and stages", "Choose a file")
    paper = "".join(f"00123,{stage},5,50,1,2,10\n" for stage in (1, 2, 3))
    bad = "".join(f"<b>{i}</b>,1,5,50,1,soon,10\n" for i in range(51))
    choose(portfolio, "file", HEADER + paper + "FITTED,1,,50,1,2,10\n" + bad)
    choose(portfolio, "history", "item,date,quantity\nFITTED,03/04/2025,2\nFITTED,05/06/2025,3\n")
    portfolio.button("Plan the portfolio").click()
    expect(portfolio.field("Dates are written")).to_be_focused()
    portfolio.field("Dates are written").select_option("dmy")
    portfolio.button("Plan the portfolio").click()
    portfolio.sees("#job-status", "Finished. 2 of 53 items planned, and 51 failed.")
    portfolio.sees("#job-preview tbody tr >> nth=0", "79.89")
    portfolio.button("Show more (1 left)").click()
    portfolio.sees("#job-failures tbody tr >> nth=50", "<b>50</b>Row 56")
    assert not portfolio.scrolls_sideways()

    sheet = openpyxl.load_workbook(download(portfolio, "Download for Excel", tmp_path)).active
    assert sheet["A2"].value == "00123"
    text = download(portfolio, "Download CSV", tmp_path).read_text(encoding="utf-8-sig")
    rows = list(csv.DictReader(text.splitlines()))
    assert [row["reorder_point"] for row in rows[:3]] == ["13", "24", "35"]


def test_a_long_job_outlives_a_reload_and_can_be_cancelled(portfolio):
    template = portfolio.page.request.get(f"{portfolio.url}/page/template.csv").text()
    choose(portfolio, "file", template)
    portfolio.button("Plan the portfolio").click()
    portfolio.sees("#job-status", "Finished. 2 of 2 items planned.")

    hard = [
        f"{item},{j},5000,50,{stage['echelon_holding_cost']},1,{stage['order_cost']}\n"
        for item in range(50)
        for j, stage in enumerate(HARD_SYSTEM["stages"], start=1)
    ]
    choose(portfolio, "file", HEADER + "".join(hard))
    portfolio.field("Method").select_option("optimal")
    portfolio.button("Plan the portfolio").click()
    expect(portfolio.field("Items done")).to_have_attribute("max", "50")
    portfolio.page.reload()
    portfolio.button("Portfolio").click()
    portfolio.button("Cancel").click()
    portfolio.sees("#job-status", "Cancelled.")
    expect(portfolio.button("Cancel")).to_be_hidden()
