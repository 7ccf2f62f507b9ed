"""How each conclusion of a tuning is worded."""

from __future__ import annotations

from greensource.analysis.results.caveats import breach_in_words, fill_in_words
from greensource.analysis.results.finding import Finding, Wording
from greensource.analysis.stats.service import serves_much_worse
from greensource.formatting import listing, number, percent, percent_plus_minus, plus_minus
from greensource.policies.metrics import metric_named


def _interval(finding: Finding, name: str) -> str:
    figures = finding.figures
    return plus_minus(figures[name], figures[f"{name}_low"], figures[f"{name}_high"])


def _aim(finding: Finding) -> str:
    match finding.name("goal"):
        case "cost":
            return f"the best average {_metric(finding)}"
        case "cvar":
            return f"the best {_metric(finding)} in the worst 5% of runs"
        case _:
            return f"a fill rate of {percent(finding.figures['target'])} at least cost"


def _metric(finding: Finding) -> str:
    return metric_named(finding.name("metric")).label


def _settings(finding: Finding) -> str:
    values = {key: finding.figures[f"setting[{key}]"] for key in finding.names("keys")}
    return listing([f"{key} = {number(value, 5)}" for key, value in values.items()])


def _deeds(finding: Finding) -> str:
    shares = {name: finding.figures[f"broken[{name}]"] for name in finding.names("limits")}
    return listing([breach_in_words(name, share) for name, share in shares.items()])


def _service(finding: Finding, *, of_other: bool = False) -> str:
    """Both fill rates where they differ much: the chosen setting's first, unless `of_other`."""
    rates = [finding.figures.get(name, 0.0) for name in ("fill_rate", "other_fill_rate")]
    first, second = reversed(rates) if of_other else rates
    if not serves_much_worse(min(rates), max(rates)):
        return ""
    return f", with a fill rate of {fill_in_words(first)} against {fill_in_words(second)}"


def _say_best_setting(finding: Finding) -> str:
    rarely = f" It {_deeds(finding)}." if finding.names("limits") else ""
    target = finding.figures.get("target")
    if target and finding.figures["fill_rate_high"] < target:
        return (
            f"No allowed setting of {finding.name('policy')} was found that fills "
            f"{percent(target)} of demand. The nearest is {_settings(finding)}.{rarely}"
        )
    return f"For {_aim(finding)}, {finding.name('policy')} needs {_settings(finding)}.{rarely}"


def _say_no_allowed_setting(finding: Finding) -> str:
    return (
        f"No setting of {finding.name('policy')} was found that buys within the stated limits. "
        f"For {_aim(finding)} it would need {_settings(finding)}, but it then {_deeds(finding)}."
    )


def _say_ruled_out(finding: Finding) -> str:
    return (
        f"It would do better at {_settings(finding)}{_service(finding, of_other=True)}, but "
        f"there it {_deeds(finding)}."
    )


def _say_ending_matters(finding: Finding) -> str:
    where = " in the worst 5% of runs" if finding.name("goal") == "cvar" else ""
    return (
        f"Counting the stock and backlog left at the end, the answer is {_settings(finding)} "
        f"instead, whose net cost{where} is "
        f"{finding.amount(_interval(finding, 'saving'), 'cost')} lower"
        f"{_service(finding, of_other=True)}. "
        'Set time.ending to "continue" or "stop" to say which counts.'
    )


def _say_price(finding: Finding) -> str:
    figures = finding.figures
    if "price" in figures:
        price = percent_plus_minus(figures["price"], figures["price_low"], figures["price_high"])
    else:
        price = finding.amount(_interval(finding, "extra"), "cost")
    return (
        f"Against the least cautious setting tried, the extra cost is {price}{_service(finding)}."
    )


def _say_against_written(finding: Finding) -> str:
    said = (
        f"Against the policy as written, {_metric(finding)} changes by "
        f"{finding.amount(_interval(finding, 'change'))}: "
        f"{finding.name('verdict')}{_service(finding)}."
    )
    if finding.names("net_verdict"):
        said += (
            f' With time.ending = "continue", net cost changes by '
            f"{_interval(finding, 'net_change')}: {finding.name('net_verdict')}."
        )
    if finding.names("limits"):
        said += f" As written, it {_deeds(finding)}."
    return said


WORDING: Wording = {
    "best-setting": _say_best_setting,
    "no-allowed-setting": _say_no_allowed_setting,
    "ruled-out": _say_ruled_out,
    "ending-matters": _say_ending_matters,
    "price-of-protection": _say_price,
    "against-written": _say_against_written,
}
