"""Headers of two rows, as spreadsheets merge them and as pandas repeats them."""

import pytest

from greensource.errors import InputError

BODY = "A,1,2,3,4\nB,5,6,7,8\n"


@pytest.mark.parametrize(
    "header",
    [
        ",2023,,2024,\nItem,Nov,Dec,Jan,Feb\n",
        "Item,2023,,2024,\n,Q3,Q4,Q1,Q2\n",
        "Item,2023,2023,2024,2024\n,Q3,Q4,Q1,Q2\n",
        "Sales\n\n,2023,2023,2024,2024\nItem,W51,W52,W1,W2\n",
    ],
)
def test_years_above_their_parts(only, header):
    assert only("demand", header + BODY, by="Item", select="B").values.tolist() == [5, 6, 7, 8]


@pytest.mark.parametrize(
    ("header", "units", "revenue"),
    [
        (",Jan-24,,Feb-24,\nItem,Units,Revenue,Units,Revenue\n", [1, 3], [2, 4]),
        ("Item,2024-01,2024-01,2024-02,2024-02\n,Units,Revenue,Units,Revenue\n", [1, 3], [2, 4]),
        (",Units,,Revenue,\nItem,2024-01,2024-02,2024-01,2024-02\n", [1, 2], [3, 4]),
    ],
)
def test_periods_with_several_measures(only, header, units, revenue):
    assert only("demand", header + BODY, select="A").values.tolist() == units
    assert only("demand", header + BODY, select="A", value="revenue").values.tolist() == revenue
    with pytest.raises(InputError, match="Choose from: Units, Revenue"):
        only("demand", header + BODY, value="Cost")


@pytest.mark.parametrize(
    "header",
    [
        ",North,,South,\nMonth,Bolt,Nut,Bolt,Nut\n",
        "Month,North,,South,\n,Bolt,Nut,Bolt,Nut\n",
        ",North,North,South,South\n,Bolt,Nut,Bolt,Nut\nMonth,,,,\n",
    ],
)
def test_groups_above_series(fitted, only, header):
    content = header + "2024-01,1,2,3,4\n2024-02,5,6,7,8\n"
    series = fitted("demand", content).series
    assert list(series) == ["North Bolt", "North Nut", "South Bolt", "South Nut"]
    for name in ("south bolt", "Bolt (2)"):
        assert only("demand", content, value=name).values.tolist() == [3, 7]
