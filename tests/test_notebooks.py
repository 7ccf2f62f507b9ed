"""The public objects show as short summaries, in which users' names stay text."""

from html.parser import HTMLParser

import pandas as pd
import pytest

import greensource

MARKUP = "<b onclick=x>&\x1b"
AS_SHOWN = "<b onclick=x>&\\x1b"
TAGS = {"div", "table", "thead", "tbody", "tr", "th", "td", "details", "summary"}
LONGEST = 15_000


class Shown(HTMLParser):
    def __init__(self, subject):
        super().__init__()
        self.texts = []
        html = subject._repr_html_()
        assert len(html) < LONGEST
        self.feed(html)
        # The plain form says all that the HTML does.
        plain = repr(subject)
        assert [text for text in self.texts if text not in plain] == []

    def handle_starttag(self, tag, attributes):
        assert tag in TAGS

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def shop():
    rule = {"rule": "order-up-to", "level": 9}
    items = {f"item-{index}": {"demand": 5, "holding": {"cost": 1}} for index in range(40)}
    return greensource.load_scenario(
        {
            "format": 1,
            "name": "<i>shop",
            "description": MARKUP,
            "time": {"unit": "week", "horizon": 4},
            "carbon": {"regime": "penalty", "settle": "period", "cap": 10, "price": 3},
            "items": items,
            "suppliers": {"mill": {}},
            "policies": {"<u>lean": rule, "fat": rule | {"level": 20}},
        }
    )


def test_a_scenario_shows_its_facts_and_policies(shop):
    assert {
        "Scenario <i>shop",
        AS_SHOWN,
        "Time: 4 weeks",
        "Items: item-0, item-1, item-2, item-3, item-4, ... (40 in all)",
        "Carbon: penalty, at a mean price of 3, with a cap of 40 in all",
        "<u>lean",
        "the rule order-up-to",
    } <= set(Shown(shop).texts)
    assert "Zones: zone-1, zone-2, zone-3, zone-4" in repr(greensource.load_scenario("network"))


def test_results_show_their_first_screen_whether_new_or_loaded(shop, tmp_path, without_pages):
    results = greensource.run(shop, replications=2, out=tmp_path)
    texts = Shown(results).texts
    assert texts[:4] == [
        "Results of <i>shop",
        "Replications: 2. Worlds: base.",
        "Which policy, and how sure?",
        results.findings[0],
    ]
    assert Shown(greensource.load_results(tmp_path)).texts == texts


def test_a_long_study_is_cut_short():
    findings = [f"{MARKUP} {index}" for index in range(100)]
    tables = {"large": pd.DataFrame({"x": range(1000)})}
    texts = Shown(
        greensource.Study(MARKUP, findings, tables, warnings=["odd: a"] * 6 + findings)
    ).texts
    assert texts[:3] == [AS_SHOWN, "Findings", f"{AS_SHOWN} 0"]
    assert f"{AS_SHOWN} 8" not in texts
    assert "106 warnings" in texts
    assert texts[-1].startswith("In .tables: large.")


def test_a_fit_shows_its_largest_series(tmp_path):
    weeks = pd.date_range("2024-01-01", periods=10, freq="7D")
    rows = [(week, f"<i>{size}", size) for size in range(1, 13) for week in weeks]
    pd.DataFrame(rows, columns=["date", "item", "units"]).to_csv(tmp_path / "s.csv", index=False)
    texts = Shown(greensource.fit("demand", tmp_path / "s.csv", by="item")).texts
    assert [text for text in texts if text.startswith("<i>")] == [
        f"<i>{n}" for n in range(12, 2, -1)
    ]
    assert "2 more not shown." in texts
