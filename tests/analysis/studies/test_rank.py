import numpy as np
import pytest

import greensource
from greensource import InputError
from greensource.optimize.ranking.supplier_scores import Scores
from greensource.scenarios.overrides import merge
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


MEASURED = {"a": ["good", 1250.5, 0.002], "b": [5, 990, 0.004], "c": ["poor", 1100, 0.001]}
MEASURED_FILES = {
    "wide": "Supplier;Quality;Price;Safety\nimportance;0,5;0,3;0,2\n"
    "a;Good;1.250,50 €;0,2%\nb;5;990 €;0,4%\nc;poor;1.100 €;0,1%\n",
    "long": "supplier,criterion,rating\n"
    + "".join(
        f"{name},{criterion},{rating}\n"
        for name, ratings in (MEASURED | {"importance": [0.5, 0.3, 0.2]}).items()
        for criterion, rating in zip(("quality", "price", "safety"), ratings, strict=True)
    ),
}


@pytest.mark.parametrize("source", ["written", *MEASURED_FILES])
def test_numbers_among_words_match_pymcdm(source, tmp_path):
    pymcdm = pytest.importorskip("pymcdm")
    raters = {"one": {"importance": [0.5, 0.3, 0.2], "ratings": MEASURED}}
    tables = panel(lower_is_better=["price", "safety"], raters=raters)
    if source in MEASURED_FILES:
        (tmp_path / "r.csv").write_text(MEASURED_FILES[source], encoding="utf-8")
        tables["topsis"] |= {"file": str(tmp_path / "r.csv"), "raters": {}}
    peer = pymcdm.methods.TOPSIS(pymcdm.normalizations.vector_normalization)
    ratings = np.array([[7, 1250.5, 0.002], [5, 990, 0.004], [1, 1100, 0.001]])
    expected = peer(ratings, np.array([0.5, 0.3, 0.2]), np.array([1, -1, -1]), validation=False)
    scores = greensource.rank(tables).tables["scores"].sort_values("supplier")
    assert scores.overall.to_numpy() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
def test_numbers_need_no_scale_and_may_be_in_any_unit(unit):
    ratings = {"a": [-1 * unit], "b": [0], "c": [3 * unit]}
    topsis = {"criteria": {"all": ["margin"]}, "raters": {"one": {"ratings": ratings}}}
    scores = greensource.rank({"topsis": topsis}).tables["scores"]
    assert scores.overall.tolist() == pytest.approx([1, 1 / 4, 0])
    ratings["b"] = ["good"]
    with pytest.raises(InputError, match="'good' is not a number, and there is no scale"):
        greensource.rank({"topsis": topsis})


def test_a_number_far_from_the_words_beside_it_is_warned_of():
    [warning] = greensource.rank(panel(**rated(a=FAIR, b=FAIR, c=[2, 120, "fair"]))).warnings
    assert "price is rated in words, which stand for 1 to 7, and also as 120" in warning


def test_a_model_plans_alike_on_words_and_on_the_numbers_that_they_stand_for():
    tables = greensource.load_scenario("limestone").tables
    scale = tables["topsis"]["scale"]
    numbers = {
        name: {"ratings": {who: [scale[w] for w in words] for who, words in own["ratings"].items()}}
        for name, own in tables["topsis"]["raters"].items()
    }

    def scores(scenario):
        facts = greensource.load_scenario(scenario).facts
        return Scores.of(facts, list(facts.suppliers), "topsis").table

    assert scores(merge(tables, {"topsis": {"raters": numbers}})) == scores(tables)


def test_the_weight_that_would_change_the_leader():
    # Each supplier is best on one of two criteria, so the heavier criterion decides.
    def changes(importance):
        one = {"importance": importance, "ratings": {"a": [2, 1], "b": [1, 2]}}
        topsis = {"criteria": {"all": ["x", "y"]}, "raters": {"one": one}}
        return greensource.rank({"topsis": topsis}).first_screen.answers()[-1].findings[0]

    assert changes([1.2, 1]) == "If y counted 25% more, TOPSIS would put b ahead of a."
    assert "no supplier passes a" in changes([3, 1])


def test_geometric_mean_ahp_by_hand():
    # The rows' products are 8, 1 and 1/8, so the weights are as 2 : 1 : 1/2. Those of the second
    # matrix are 27, 1/3 and 1/9.
    price = [[1, 1, 8], [1, 1, 1], ["1/8", 1, 1]]
    quality = [[1, 3, 9], ["1/3", 1, 1], ["1/9", 1, 1]]
    ahp = {
        "method": "geometric-mean",
        "criteria": ["price", "quality"],
        "suppliers": ["a", "b", "c"],
        "importance": [[1, 3], ["1/3", 1]],
        "judgments": {"price": price, "quality": quality},
    }
    roots = np.cbrt([27, 1 / 3, 1 / 9])
    expected = 0.75 * np.array([4, 2, 1]) / 7 + 0.25 * roots / roots.sum()
    assert greensource.rank({"ahp": ahp}).tables["shares"].share.tolist() == pytest.approx(expected)


def test_a_model_orders_by_the_geometric_mean_shares():
    scenario = greensource.load_scenario("phones-ahp", {"ahp.method": "geometric-mean"})
    shares = greensource.rank("phones-ahp", method="geometric-mean").tables["shares"].share
    assert shares.tolist() != greensource.rank("phones-ahp").tables["shares"].share.tolist()
    policy = next(name for name, own in scenario.policies.items() if own.shares == "ahp")
    units = greensource.orders(scenario, policy=policy).tables["orders"].groupby("supplier").units
    assert sorted(units.sum() / units.sum().sum()) == pytest.approx(sorted(shares), abs=1e-5)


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
        (rated(a=FAIR, b=FAIR, c=["fair"]), "has 1 entries for 3 criteria"),
        (rated(a=FAIR, b=FAIR, c=[1, True, 2]), "a word on the scale, or a finite number"),
        (rated(a=FAIR, b=FAIR, c=[1, np.nan, 2]), "a word on the scale, or a finite number"),
        (
            {"raters": {"one": {"importance": [1, -1, 1], "ratings": {"a": FAIR, "b": FAIR}}}},
            "importance must not be negative",
        ),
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


def test_one_rater_and_one_group_are_not_told_as_many():
    rater = {"ratings": {"near": [3, 1], "far": [1, 1]}}
    study = greensource.rank({"topsis": {"criteria": {"all": ["x", "y"]}, "raters": {"me": rater}}})
    assert "The ratings are those of one rater." in study.findings
    assert not [text for text in study.findings if "group" in text]
