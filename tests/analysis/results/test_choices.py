"""A study names a winner only where there is no trade. The standings are made up by hand."""

import pytest

from greensource.analysis.reporting.labels import Labels
from greensource.analysis.results.choices import WORDING, choice_among, tally
from greensource.analysis.results.finding import in_sentences, labelled
from greensource.analysis.stats.standings import Standing, with_edges
from greensource.analysis.stats.trades import Call, Verdict, verdict_among
from greensource.policies.metrics import METRICS, Unit

LEAN = Standing("lean", 90, True, "nothing", 0.99, 50, 90, True, 0)
SAFE = Standing("safe", 100, False, "nothing", 0.99, 50, 100, False, 0)
LEVEL = {"among_best": True, "net_among_best": True}
OUT = {"among_best": False, "net_among_best": False, "breaks": "store"}


def contest(lean, safe):
    standings = {"lean": LEAN._replace(**lean), "safe": SAFE._replace(**safe)}
    return with_edges(standings, METRICS["emissions"], is_noise=lambda *_: False)


@pytest.mark.parametrize(
    ("lean", "safe", "opening", "reason"),
    [
        ({}, {}, "Choose lean.", "10% lower cost than safe"),
        ({}, LEVEL, "No policy is clearly best.", "lean and safe cannot be told apart"),
        ({"fill_rate": 0.9}, {}, "No policy wins outright.", "fills 90% of demand against 99%"),
        ({"emissions": 60}, {}, "No policy wins outright.", "emits 60 t against 50"),
        ({"fill_rate": 0.98, "emissions": 40}, LEVEL, "No policy wins outright.", "told apart"),
        ({"fill_rate": 0.9}, LEVEL, "Choose safe.", "fills 99% of demand against 90%"),
        ({}, {"fill_rate": 0.5, "emissions": 25}, "Choose lean.", "10% lower cost"),
        ({"net_among_best": False}, {"net_among_best": True}, "The choice depends", "safe leads"),
        (OUT, LEVEL, "Choose safe.", "alone keeps the stated limits"),
        (OUT, OUT, "No policy can be recommended.", "breaks a stated limit"),
    ],
)
def test_the_choice_in_words(lean, safe, opening, reason):
    finding = choice_among(contest(lean, safe), METRICS["cost"], "Here")
    [text] = in_sentences(labelled([finding], Labels("EUR", "t")), WORDING)
    assert text.startswith(opening)
    assert reason in text


def test_to_meet_a_limit_of_the_users_is_enough():
    standings = contest({"fill_rate": 0.9, "emissions": 60}, {})
    assert verdict_among(standings, [Unit.SHARE]).call is Call.CARBON_TRADE
    assert verdict_among(standings, [Unit.SHARE, Unit.EMISSIONS]) == Verdict(Call.BEST, ("lean",))


def test_a_policy_is_chosen_over_many_settings_only_if_it_never_loses_or_trades():
    verdicts = [Verdict(Call.BEST, ("lean",)), Verdict(Call.TIE, ("safe", "lean"))]
    trade = Verdict(Call.SERVICE_TRADE, ("lean",), ("safe",))
    tallies = [tally(each, "points", "at") for each in (verdicts, [*verdicts, trade])]
    chosen, open_ = in_sentences(tallies, WORDING)
    assert chosen.startswith("Choose lean")
    assert open_.startswith("No policy is best throughout.")
    assert open_.endswith("there is a trade-off at 1.")
