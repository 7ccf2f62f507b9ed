"""What Ma and Du (2018) claim of their model, as tests on a table of solved cases."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from greensource.analysis.models.green_network.paper_tables import FORMS, VARIANTS, varying
from greensource.analysis.results.reproduction import directions
from greensource.arrays import Array
from greensource.formatting import number, percent

# The source of a claim that must hold for any optimal plans, whatever the paper says.
THEORY = "theory"
HOLDS = "holds"
SOMETIMES = "sometimes"
FAILS = "fails"
# A claim that no instance could have contradicted.
UNTESTED = "not tested"

# Figures that differ by less than this share of their size are the same.
_SAME = 1e-7
# Those that differ by less than this share "hardly" differ.
_HARDLY = 0.01
_UP = 1
_DOWN = -1


class _Claim(NamedTuple):
    """A claim, whether it holds on one instance, and the figures that decide that.

    It is not `tested` where it holds only because nothing that it depends on moves.
    """

    source: str
    claim: str
    holds: bool
    evidence: str
    tested: bool = True


def verdicts(cases: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim: how many instances test it, how many bear it out, and evidence."""
    claims: list[_Claim] = []
    for _, own in cases.groupby("seed"):
        claims += [*_of_weight(own), *_of_service(own), *_of_variants(own), *_of_theory(own)]
    judged = pd.DataFrame(claims)
    judged["holds"] &= judged.tested
    by_claim = judged.groupby(["source", "claim"], sort=False, as_index=False)
    table = by_claim.agg(
        held=("holds", "sum"), instances=("tested", "sum"), evidence=("evidence", "first")
    )
    table["verdict"] = list(map(_verdict, table.held, table.instances))
    return table[["source", "claim", "verdict", "held", "instances", "evidence"]]


def _verdict(held: int, instances: int) -> str:
    if not instances:
        return UNTESTED
    if held == instances:
        return HOLDS
    return SOMETIMES if held else FAILS


def _noise(values: pd.Series) -> float:
    return float(_SAME * values.abs().max())


def _steps(values: pd.Series) -> Array:
    return directions(np.diff(values), _noise(values))


def is_flat(values: pd.Series) -> bool:
    """Whether no step along the values is more than round-off."""
    return not _steps(values).any()


def _never_against(values: pd.Series, direction: int) -> bool:
    return bool((direction * _steps(values)).min() >= 0)


def _span(values: pd.Series) -> str:
    return f"{number(values.iloc[0])} to {number(values.iloc[-1])}"


def _of_weight(cases: pd.DataFrame) -> Iterator[_Claim]:
    study = varying("profit_weight", cases)
    for aim, verb, direction in (("profit", "rises", _UP), ("greenness", "falls", _DOWN)):
        yield _Claim(
            "Table 2",
            f"{aim} {verb} with the profit weight",
            holds=_never_against(study[aim], direction) and not is_flat(study[aim]),
            evidence=_span(study[aim]),
        )
    choices = study.suppliers.nunique()
    yield _Claim(
        "Table 2",
        "the choice of suppliers depends on the profit weight",
        holds=choices > 1,
        evidence=f"distinct choices: {choices}",
    )


def _of_service(cases: pd.DataFrame) -> Iterator[_Claim]:
    study = varying("service_level", cases)
    yield _Claim(
        "Figure 2",
        "profit rises with the service level",
        holds=_steps(study.profit).min() > 0,
        evidence=_span(study.profit),
    )
    yield _Claim(
        "Figure 3",
        "the service level hardly moves greenness",
        holds=np.ptp(study.greenness) <= _HARDLY * study.greenness.max(),
        evidence=_span(study.greenness),
        tested=not is_flat(study.objective),
    )


def _of_variants(cases: pd.DataFrame) -> Iterator[_Claim]:
    robust = varying("profit_weight", cases)
    gaussian = varying("profit_weight", cases, variant="gaussian")
    for source, aim in (("Figure 4", "profit"), ("Figure 5", "greenness")):
        gains = gaussian[aim].to_numpy() - robust[aim].to_numpy()
        yield _Claim(
            source,
            f"the Gaussian model has more {aim} than the robust one",
            holds=gains.min() > _noise(robust[aim]),
            evidence=f"Gaussian minus robust: {number(gains.min())} to {number(gains.max())}",
        )
    robust = varying("service_level", cases)
    gaussian = varying("service_level", cases, variant="gaussian")
    yield _Claim(
        "Figure 6",
        "the service level leaves the Gaussian model's profit unchanged",
        holds=is_flat(gaussian.profit),
        evidence=_span(gaussian.profit),
    )
    robust_range = np.ptp(robust.profit)
    gaussian_range = np.ptp(gaussian.profit)
    yield _Claim(
        "Figure 6",
        "the robust model's profit is the more sensitive to the service level",
        holds=robust_range > gaussian_range + _noise(robust.profit),
        evidence=f"moves by {number(robust_range)} against {number(gaussian_range)}",
    )
    gap = np.abs(gaussian.greenness.to_numpy() / robust.greenness.to_numpy() - 1).max()
    yield _Claim(
        "Figure 7",
        "the two models hardly differ in greenness",
        holds=gap <= _HARDLY,
        evidence=f"by at most {percent(gap, 2)}",
    )


def _of_theory(cases: pd.DataFrame) -> Iterator[_Claim]:
    """What must hold for any optimal plans, in both forms of both models."""

    def monotone(claim: str, option: str, figure: str, direction: int) -> _Claim:
        studies = [varying(option, cases, *model) for model in product(FORMS, VARIANTS)]
        moving = [study for study in studies if not is_flat(study[figure])]
        held = [study for study in moving if _never_against(study[figure], direction)]
        evidence = f"in {len(held)} of the {len(moving)} studies in which it moves"
        return _Claim(THEORY, claim, len(held) == len(moving), evidence, tested=bool(moving))

    yield monotone("profit never falls as its weight grows", "profit_weight", "profit", _UP)
    yield monotone(
        "greenness never rises as the profit weight grows", "profit_weight", "greenness", _DOWN
    )
    yield monotone(
        "the weighted optimum never rises with the service level",
        "service_level",
        "objective",
        _DOWN,
    )
