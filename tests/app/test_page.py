"""The real command, driven over HTTP and in a browser. Expected figures come from `run`."""

import http.client
import json
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import openpyxl
import psutil
import pytest
from playwright.sync_api import sync_playwright

import greensource

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
MARKUP = "<img src=x onerror=alert(1)>"
SHOP = f"""
format = 1
name = "{MARKUP}"
time = {{ unit = "week", horizon = 6 }}
carbon = {{ regime = "tax", price = 2 }}
items.bolt.demand = {{ distribution = "normal", mean = 100, sd = 10 }}
items."{MARKUP}".demand = {{ distribution = "normal", mean = 40, sd = 8 }}
item_defaults = {{ holding.cost = 1, backlog.cost = 9 }}
suppliers.mill.purchase = {{ cost = 3, emissions = 0.5 }}
policies.lean.model = "robust-inventory"
worlds.busy.item_defaults.demand.scale = 1.2
simulation.replications = 50
"""
AS_JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    path = tmp_path_factory.mktemp("explore") / "shop.toml"
    path.write_text(SHOP)
    return path


@pytest.fixture(scope="module")
def port(shop):
    """Where the command listens. It must also end quietly on Ctrl-C, and leave no process."""
    command = [sys.executable, "-m", "greensource", "explore", shop, "--no-browser", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell's background job ignores Ctrl-C, and would pass that on to the command.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with psutil.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        signal.signal(signal.SIGINT, earlier)
        try:
            address = next(filter(None, map(re.compile(r"127.0.0.1:(\d+)").search, process.stdout)))
            listening = [each for each in process.net_connections() if each.status == "LISTEN"]
            assert [each.laddr.ip for each in listening] == ["127.0.0.1"]
            yield int(address[1])
        finally:
            process.send_signal(signal.SIGINT)
        # The pipes close only once every process that holds them has gone.
        try:
            assert process.communicate(timeout=60) == ("", "")
        except subprocess.TimeoutExpired:
            process.kill()
            raise
        assert process.returncode == 0


def request(port, path="/", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request("GET" if body is None else "POST", path, body, AS_JSON | named)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def mean(results, metric, item=None):
    rows = results.summary if item is None else results.items[results.items["item"] == item]
    return rows.set_index("metric").loc[metric, "mean"]


def check_that_strangers_are_refused(port):
    assert request(port)[0] == request(port, Host=f"localhost:{port}")[0] == 200
    for host in (f"shop.example:{port}", "localhost.example", "127.0.0.1@shop.example", ""):
        assert request(port, Host=host)[0] == 403
    for origin in ("http://shop.example", "null", f"http://127.0.0.1:{port + 1}"):
        assert request(port, "/answers", "{}", Origin=origin)[0] == 403
        assert request(port, Origin=origin, Connection="Upgrade", Upgrade="websocket")[0] == 403
    assert request(port, "/page.js", Sec_Fetch_Site="cross-site")[0] == 403
    assert request(port, "/answers", "{}", Content_Type="text/plain")[0] == 400
    for path in ("/shop.toml", "/../pyproject.toml", "/page/page.js", "/%2e%2e/server.py"):
        assert request(port, path)[0] == 404


def check_that_bad_questions_are_named(port):
    for question, words in [
        ({"what_if": {"demand": -101}}, "Demand should be greater than or equal to -100"),
        ({"what_if": {"cap": "much"}}, "Cap should be a valid number"),
        ({"what_if": {"outage": 1, "outage_supplier": "mil"}}, "no supplier called 'mil'"),
        ({"what_if": {"outage": 1, "outage_start": 6}}, "less than the horizon of 6 weeks"),
        ({"what_if": {"lead_time": 1e300}}, "Lead time should be at most"),
        ({"what_if": {"carbon_price": 1e300}}, "carbon.price"),
        ({"what_if": {"world": "calm"}}, "'calm'"),
        ({"what_if": {"items.bolt.demand.file": "sales.csv"}}, "not permitted"),
        ({"policy": "fat"}, "no policy called 'fat'"),
    ]:
        for path in ("/answers", "/scenario"):
            assert words in json.loads(request(port, path, json.dumps(question))[1])["error"]


def test_the_server_answers_only_sound_questions_from_its_own_page(port):
    check_that_strangers_are_refused(port)
    check_that_bad_questions_are_named(port)


@pytest.fixture
def page(port):
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if browser is None:
        pytest.skip("no Chromium on the PATH")
    address = f"http://127.0.0.1:{port}/"
    faults = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent.url))
        page.goto(address)
        yield page
    assert faults == []


def figures_on(page):
    page.wait_for_selector("body[data-state=complete]")
    return [float(each.get_attribute("data-mean")) for each in page.locator(".value").all()]


def figures_of(results, item=None):
    return pytest.approx([mean(results, name, item) for name in ("cost", "fill_rate", "emissions")])


def downloaded(page, button, folder):
    with page.expect_download() as download:
        page.click(button)
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def test_the_page_follows_its_sliders_with_the_figures_of_run(page, shop, tmp_path):
    assert figures_on(page) == figures_of(greensource.run(shop, worlds=["base"]))
    assert page.inner_text("h1") == MARKUP
    assert page.locator("img").count() == 0

    # Twenty steps of the slider, faster than they can be answered. Only the last may stand.
    page.focus("#demand")
    for _ in range(20):
        page.keyboard.press("ArrowRight")
    held = greensource.run(shop, worlds=["busy"])
    assert figures_on(page) == figures_of(held)
    cost = held.summary.set_index("metric").loc["cost"]
    assert page.inner_text("#cost .value") == f"{cost['mean']:,.0f}"
    assert page.inner_text("#cost .interval") == f"{cost.ci_low:,.0f} to {cost.ci_high:,.0f}"
    page.select_option("#item", MARKUP)
    assert figures_on(page) == figures_of(held, MARKUP)

    page.fill("#carbon_price-value", "-3")
    page.keyboard.press("Enter")
    assert "Carbon price should be greater" in page.locator("#error:visible").inner_text()

    page.fill("#carbon_price", "5")
    page.check("#plan-again")
    settings = {"item_defaults.demand.scale": 1.2, "carbon.price": 5}
    planned_again = greensource.run(shop, settings=settings, worlds=["base"])
    assert figures_on(page) == figures_of(planned_again, MARKUP)
    assert page.is_hidden("#error")

    scenario = downloaded(page, "#download-scenario", tmp_path)
    assert figures_on(page) == figures_of(greensource.run(scenario, worlds=["base"]), MARKUP)
    sheet = openpyxl.load_workbook(downloaded(page, "#download-orders", tmp_path))["mill"]
    assert 120 in {cell for row in sheet.values for cell in row}


def test_a_busy_port_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        number = taken.getsockname()[1]
        status, _, errors = cli("explore", "phones", "--port", number)
    assert status == 2
    assert f"port {number}: another program is using it" in errors


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    status, _, errors = cli("explore", "phones")
    assert status == 2
    assert 'pip install ".[app]"' in errors


def test_code_runs_only_when_it_is_allowed(cli, tmp_path):
    (tmp_path / "mine.py").write_text("open('ran', 'w').close()")
    own = SHOP.replace('lean.model = "robust-inventory"', 'own = {rule="python", python="mine:It"}')
    (tmp_path / "own.toml").write_text(own)
    status, _, errors = cli("explore", "own.toml", "--port", 0)
    assert status == 2
    assert "--allow-code" in errors
    assert not (tmp_path / "ran").exists()
    assert "Cannot make mine:It" in cli("explore", "own.toml", "--port", 0, "--allow-code")[2]
    assert (tmp_path / "ran").exists()
