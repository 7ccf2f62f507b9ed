import json
import re
import shutil

import pandas as pd
import pytest

import greensource
from greensource import Compute, InputError
from greensource.analysis.results.folder import ResultsFolder
from tests.builders import figure, shop

HOSTILE = ["=1+1", "<script>document.title='x'</script>", "$\\frac{$[bold]\x1b[31m", "_NA"]


@pytest.fixture(scope="module")
def phones(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phones")
    return greensource.run("phones", out=folder), folder


@pytest.mark.parametrize(
    ("policy", "mean", "sd", "p95", "overfull"),
    [
        ("nominal", 3_249_400, 99_700, 3_466_800, 0.0038),
        ("robust", 3_249_300, 84_700, 3_407_600, 0.00005),
    ],
)
def test_phones_agrees_with_two_million_independent_paths(phones, policy, mean, sd, p95, overfull):
    cost = figure(phones[0], "cost", policy)
    assert cost.ci_low <= mean <= cost.ci_high
    assert cost.sd_low <= sd <= cost.sd_high
    assert cost.p95_low <= p95 <= cost.p95_high
    promise = phones[0].promises.query("world == 'base' and policy == @policy").iloc[0]
    assert promise.ci_low <= overfull <= promise.ci_high


def test_the_price_of_robustness_is_predicted_but_not_realised(phones):
    rows = phones[0].comparisons.query("world == 'base'").set_index("metric")
    assert rows.predicted_difference["cost"] == pytest.approx(3_840_462 - 3_109_189, abs=1)
    assert rows.verdict["cost"] == "no clear difference"
    assert rows.verdict["cost_cvar95"] == "lower"
    assert any("would have had 23.5% more" in sentence for sentence in phones[0].findings)


def test_the_files(phones):
    results, folder = phones
    headers = {
        "summary": "world,policy,metric,predicted,mean,ci_low,ci_high,sd,p05,p50,p95,cvar95,n",
        "comparisons": "world,policy,baseline,metric,predicted_difference,"
        "difference,ci_low,ci_high,verdict",
        "promises": "world,policy,promise,allowed,observed,ci_low,ci_high,verdict",
    }
    for name, header in headers.items():
        assert (folder / f"{name}.csv").read_text().startswith(header)
        pd.testing.assert_frame_equal(
            getattr(greensource.load_results(folder), name), getattr(results, name)
        )
    rows = pd.read_parquet(folder / "replications.parquet")
    assert len(rows.drop_duplicates(["world", "policy", "replication"])) == len(rows) == 80_000
    mean = rows.query("world == 'base' and policy == 'robust'").cost.mean()
    assert mean == pytest.approx(figure(results, "cost", "robust")["mean"])
    assert json.loads((folder / "policies.json").read_text())["policies"] == greensource.solve(
        "phones"
    )
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format"], manifest["seed"], manifest["engine"]) == (1, 1, "compiled")
    assert greensource.solve(manifest["scenario"]) == results.policies


def test_the_report_is_rebuilt_as_it_was(phones):
    page = phones[1] / "report.html"
    before = page.read_bytes()
    page.unlink()
    assert greensource.report(phones[1]).read_bytes() == before
    assert not re.search(rb'(src|href)="(?!data:|#)', before)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    rule = {"rule": "standing-order", "quantities": {"a": 9}}
    tables = shop(
        name=HOSTILE[1],
        worlds={HOSTILE[2]: {}},
        time={"unit": HOSTILE[2]},
        policies=dict.fromkeys(HOSTILE, rule),
    )
    return greensource.run(tables, replications=2, out=folder), folder


def test_names_stay_text(hostile):
    results, folder = hostile
    assert "<script" not in (folder / "report.html").read_text()
    assert "'=1+1" in set(pd.read_csv(folder / "summary.csv").policy)
    assert set(greensource.load_results(folder).summary.policy) == {"p", *HOSTILE}
    assert set(results.replications().policy) == {"p", *HOSTILE}


def test_a_browser_shows_the_page_on_a_phone_and_all_of_it_in_print(phones, hostile):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("no Chromium on the PATH")
    seen = "panels => panels.filter(each => each.checkVisibility() && each.getBBox().width).length"
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser)
        page = chromium.new_page(viewport={"width": 390, "height": 800})
        for _, folder in (phones, hostile):
            page.emulate_media(media="screen")
            page.goto((folder / "report.html").as_uri())
            assert page.inner_text("h2") == "Which policy, and how sure?"
            assert page.evaluate("[document.scripts.length, document.body.scrollWidth]") == [0, 390]
            page.keyboard.press("Tab")
            meaning = page.evaluate("getComputedStyle(document.activeElement, '::after').content")
            assert page.get_attribute(".term", "data-meaning") in meaning
            panels = page.locator(".panel > svg")
            assert 3 <= panels.evaluate_all(seen) < panels.count()
            page.emulate_media(media="print")
            assert panels.evaluate_all(seen) == panels.count()


def test_both_engines_give_identical_tables():
    slow, fast = (
        greensource.run("phones", replications=150, compute=Compute(e))
        for e in ("simpy", "compiled")
    )
    pd.testing.assert_frame_equal(slow.summary, fast.summary, check_exact=True)


@pytest.mark.parametrize("replications", [1, 3])
def test_zero_demand_and_zero_variance_give_a_report(tmp_path, replications):
    item = {"demand": {"distribution": "gamma", "mean": 0, "sd": 0}}
    tables = shop(
        1,
        item,
        policy={"model": "robust-inventory"},
        policies={"q": {"model": "robust-inventory", "violation": 0.1}},
    )
    results = greensource.run(tables, replications=replications, out=tmp_path)
    assert (figure(results, "cost")["mean"], figure(results, "fill_rate")["mean"]) == (0, 1)
    assert not re.search(
        r"\bnan\b", re.sub(r'src="[^"]*"', "", (tmp_path / "report.html").read_text())
    )


@pytest.mark.parametrize("stranger", ["notes.txt", "summary.csv", "replications.parquet/mine.txt"])
def test_a_folder_with_other_files_is_not_overwritten(phones, tmp_path, stranger):
    if stranger != "summary.csv":
        shutil.copytree(phones[1], tmp_path, dirs_exist_ok=True)
    (tmp_path / stranger).write_text("mine")
    with pytest.raises(InputError, match=stranger):
        greensource.run(shop(), out=tmp_path)
    assert (tmp_path / stranger).read_text() == "mine"


def test_earlier_results_survive_a_failed_run_and_yield_to_a_whole_one(phones, tmp_path):
    shutil.copytree(phones[1], tmp_path, dirs_exist_ok=True)
    with pytest.raises(ZeroDivisionError):
        greensource.run(shop(), out=tmp_path, custom_policies={"bad": lambda: 1 / 0})
    assert len(greensource.load_results(tmp_path).replications()) == 80_000
    greensource.run(shop(), replications=2, out=tmp_path)
    assert len(pd.read_parquet(tmp_path / "replications.parquet")) == 2
    assert not list(tmp_path.glob(".*"))


def test_publishing_that_is_cut_short_is_completed_by_the_next_look(phones, tmp_path):
    shutil.copytree(phones[1], tmp_path / ".finished")
    (tmp_path / ".finished/summary.csv").rename(tmp_path / "summary.csv")
    ResultsFolder(tmp_path).check()
    assert sorted(p.name for p in tmp_path.iterdir()) == sorted(p.name for p in phones[1].iterdir())


def test_results_of_a_later_format_are_refused(phones, tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps(phones[0].manifest | {"format": 2}))
    with pytest.raises(InputError, match="format 2"):
        greensource.load_results(tmp_path)
