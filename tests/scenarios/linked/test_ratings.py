import pandas as pd
import pytest

import greensource
from greensource import InputError

WIDE = "Rater;Supplier;Cost;Safety\nb;Importance;HIGH;low\nb;s2;low;high\nb;S1;high;high\n"
PANEL = {"scale": {"low": 1, "high": 3}, "criteria": {"all": ["cost", "safety"]}}


def scores(tmp_path, text):
    (tmp_path / "r.csv").write_text(text)
    table = greensource.rank({"topsis": PANEL | {"file": str(tmp_path / "r.csv")}}).tables["scores"]
    return dict(zip(table.supplier, table.overall, strict=True))


def test_the_better_supplier_on_every_criterion_is_the_ideal(tmp_path):
    assert scores(tmp_path, WIDE) == {"S1": 1, "s2": 0}


@pytest.mark.parametrize("layout", ["wide.xlsx", "long.csv"])
def test_a_table_gives_the_ratings_that_the_example_writes_out(tmp_path, layout):
    written = greensource.load_scenario("limestone")
    panel = written.facts.topsis
    rows = [
        [who, name.upper(), *(word.lower() for word in words)]
        for who, rater in panel.raters.items()
        for name, words in {"importance": rater.importance, **rater.ratings}.items()
    ]
    table = pd.DataFrame(rows[::-1], columns=["Decision maker", "Supplier", *panel.names])
    if layout == "long.csv":
        table.melt(table.columns[:2], var_name="Criterion", value_name="Rating").to_csv(
            tmp_path / layout, index=False
        )
    else:
        table.to_excel(tmp_path / layout, index=False)
    read = greensource.load_scenario(
        "limestone", {"topsis.raters": None, "topsis.file": str(tmp_path / layout)}
    )
    assert read.facts.topsis.raters == panel.raters
    assert len(read.digests()) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("s2;low", "s2;lo", "row 3, column 'Cost': 'lo' is not on the scale. Did you mean 'low'"),
        ("s2;low", "s2;", "row 3, column 'Cost' is blank"),
        ("s2", "s1", "row 4 rates [sS]1 on cost again"),
        ("Safety", "Safty", "no column 'safety'"),
    ],
)
def test_faults_name_their_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        scores(tmp_path, WIDE.replace(old, new))
