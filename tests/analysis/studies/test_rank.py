import numpy as np
import pytest

import greensource
from greensource import InputError
from tests.rebuilding import assert_rebuilds

SCALE = {"poor": 1, "fair": 3, "good": 7}


def panel(**changes):
    raters = {
        "buyer": {
            "weight": 3,
            "importance": ["good", "fair", "fair"],
            "ratings": {
                "a": ["good", "poor", "fair"],
                "b": ["fair", "fair", "good"],
                "c": ["poor", "good", "poor"],
            },
        },
        "engineer": {
            "importance": ["poor", "good", "fair"],
            "ratings": {
                "c": ["fair", "good", "fair"],
                "b": ["good", "poor", "poor"],
                "a": ["good", "fair", "good"],
            },
        },
    }
    criteria = {"economic": ["quality", "price"], "social": ["safety"]}
    return {"topsis": {"scale": SCALE, "criteria": criteria, "raters": raters, **changes}}


@pytest.mark.parametrize("normalisation", ["vector", "min-max"])
def test_topsis_matches_pymcdm(normalisation):
    pymcdm = pytest.importorskip("pymcdm")
    # The raters' means, weighted three to one, worked out by hand.
    ratings = np.array([[7, 1.5, 4], [4, 2.5, 5.5], [1.5, 7, 1.5]])
    weights, kinds = np.array([5.5, 4, 3]), np.array([1, -1, 1])
    function = pymcdm.normalizations.minmax_normalization
    if normalisation == "vector":
        function = pymcdm.normalizations.vector_normalization
    peer = pymcdm.methods.TOPSIS(function)
    study = greensource.rank(panel(lower_is_better=["price"]), normalisation=normalisation)
    scores = study.tables["scores"].set_index("supplier").sort_index()
    for group, own in (("overall", slice(3)), ("economic", slice(2))):
        expected = peer(
            ratings[:, own], weights[own] / weights[own].sum(), kinds[own], validation=False
        )
        assert scores[group].to_numpy() == pytest.approx(expected, abs=1e-12)


def test_ahp_matches_pymcdm():
    pymcdm = pytest.importorskip("pymcdm")
    hierarchy = greensource.load_scenario("phones-ahp").facts.ahp

    def peer(rows):
        return pymcdm.weights.subjective.AHP(matrix=np.array(rows))()

    weights = peer(hierarchy.importance)
    shares = weights @ [peer(hierarchy.judgments[name]) for name in hierarchy.criteria]
    tables = greensource.rank("phones-ahp", method="eigenvector").tables
    assert tables["criteria"].weight.to_numpy() == pytest.approx(weights, abs=1e-9)
    assert tables["shares"].share.to_numpy() == pytest.approx(shares, abs=1e-9)


@pytest.mark.parametrize("normalisation", ["vector", "min-max"])
def test_suppliers_rated_alike_score_a_half(normalisation):
    same = {"one": {"ratings": dict.fromkeys("ab", ("fair",) * 3)}}
    scores = greensource.rank(panel(raters=same), normalisation=normalisation).tables["scores"]
    assert list(scores.overall) == [0.5, 0.5]


def test_a_file_with_both_tables_is_ranked_both_ways(tmp_path):
    both = panel() | {"ahp": greensource.load_scenario("phones-ahp").tables["ahp"]}
    study = greensource.rank(both)
    assert set(study.tables) == {"shares", "criteria", "scores", "ratings"}
    assert_rebuilds(study, tmp_path)
    assert set(greensource.rank(both, method="topsis").tables) == {"scores", "ratings"}


def rated(**ratings):
    return {"raters": panel()["topsis"]["raters"] | {"new": {"ratings": ratings}}}


FAIR = ["fair"] * 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            rated(a=FAIR, b=FAIR, c=["fair", "god", "fair"]),
            "raters.new.ratings.c: 'god' is not on the scale. Did you mean 'good'",
        ),
        (rated(a=FAIR, b=FAIR, c=["fair"]), "has 1 words for 3 criteria"),
        (rated(a=FAIR, b=FAIR), "raters.new does not rate c"),
        ({"lower_is_better": ["prize"]}, "Did you mean 'price'"),
        ({"criteria": {"overall": ["x", "y", "z"]}}, "cannot be called 'overall'"),
        ({"criteria": {"all": ["x", "y", "x"]}}, "names 'x' twice"),
        (
            {"scale": {"poor": 1, "fair": 0, "good": 7}},
            "every criterion of social has an importance of 0",
        ),
    ],
)
def test_bad_ratings_are_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        greensource.rank(panel(**changes))


@pytest.mark.parametrize(
    ("source", "method", "words"),
    [
        ("phones", None, "no .ahp. table and no .topsis."),
        ("phones-ahp", "topsis", "no .topsis. table"),
        ("limestone", "eigenvector", "no .ahp. table"),
    ],
)
def test_a_missing_table_is_named(source, method, words):
    with pytest.raises(InputError, match=words):
        greensource.rank(source, method=method)
