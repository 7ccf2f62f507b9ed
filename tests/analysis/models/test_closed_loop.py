import pytest

from greensource.analysis.models.closed_loop import paper_trends, reproduce
from greensource.analysis.models.closed_loop.paper_instances import instance
from tests.rebuilding import assert_rebuilds


@pytest.mark.parametrize(
    ("series", "verdict"),
    [
        ([1, 1, 2], paper_trends.APPEARS),
        ([1, 3, 2], paper_trends.ROUGHLY),
        ([2, 3, 1], paper_trends.ABSENT),
        ([1e6, 1e6, 1e6 + 1], paper_trends.ABSENT),
    ],
)
def test_what_counts_as_rising(series, verdict):
    assert paper_trends.rises(series) == verdict


@pytest.mark.slow
def test_the_studies_on_a_small_instance(monkeypatch, tmp_path):
    for grid, ends in (
        ("IMBALANCE_PRICES", (0, 400)),
        ("DEVIATION_WEIGHTS", (0, 15)),
        ("CAP_CUTS", (0, 80)),
        ("BID_CHANGES", (-20, 0, 5)),
    ):
        monkeypatch.setattr(reproduce, f"_{grid}", ends)
    study = reproduce.run_studies(instance(1, items=1, suppliers=2, periods=2), seed=1)
    claims, points = study.tables["trends"].set_index("trend"), study.tables["points"]
    assert set(claims.section) == {"4.1", "4.2", "4.3", "4.4", "4.5"}
    # These two follow from the model whatever the instance: trades move with the cap, at a price.
    assert claims.default["more is bought, or less sold, as the cap is cut"] == paper_trends.APPEARS
    assert claims.default["the cost objective rises as the cap is cut"] == paper_trends.APPEARS
    refused = points[points.status == "refused"]
    assert set(zip(refused.study, refused.setting, strict=True)) == {
        ("bid change", 5),
        ("offer change", -5),
    }
    assert len(study.figures) == 6
    assert_rebuilds(study, tmp_path)


@pytest.mark.parametrize("series", [[0, 0, 0], [5]])
def test_a_figure_with_nothing_to_move_does_not_confirm_that_it_stays(series):
    assert paper_trends.stays(series) == paper_trends.UNTESTED
