"""The terms that a page explains where they first occur, and again in a list at its end."""

from __future__ import annotations

import re
from typing import NamedTuple

from markupsafe import Markup, escape

from greensource.formatting import printable


class Term(NamedTuple):
    """A term, what it means to a buyer, and the other ways in which reports spell it."""

    name: str
    meaning: str
    spellings: tuple[str, ...] = ()


TERMS = (
    Term(
        "±",
        "The 95% interval of a simulated average. The true average very likely lies within it. "
        "A single run can differ by far more.",
        ("95% interval", "95% intervals"),
    ),
    Term("~", "A rough figure: the runs are too few to say how far off it may be."),
    Term(
        "allowance",
        "The right to emit one unit. The cap grants some, and under cap-and-trade more can be "
        "bought, and spare ones sold.",
        ("allowances",),
    ),
    Term("backlog", "Demand that is waiting to be delivered late."),
    Term(
        "breaking point",
        "The smallest shock at which a policy fails a check that it passed without the shock.",
        ("breaking points",),
    ),
    Term("cap", "The emissions that are granted free. Those above it must be paid for."),
    Term(
        "closing position",
        "Stock, plus open orders, less backlog, when the horizon ends.",
        ("closing positions", "closing stock"),
    ),
    Term("coverage", "The share of all failures that lie in a region of shocks."),
    Term("density", "The share of the cases in a region of shocks that fail."),
    Term(
        "standard shock",
        "One change of a usual size, such as demand up by 10%, that the plans were not told of.",
        ("standard shocks",),
    ),
    Term(
        "closeness",
        "From 0, for the worst rating on every criterion, to 1, for the best on every one.",
    ),
    Term(
        "consistency ratio",
        "How far pairwise judgments contradict each other: 0 if not at all, 1 if as at random.",
    ),
    Term("reorder point", "The stock, with what is on order, at which a new order is placed."),
    Term("cycle service", "The share of the spells between deliveries in which nothing ran short."),
    Term(
        "fill rate",
        "The share of demand that is served at once, from stock.",
        ("fill rates", "fills"),
    ),
    Term("forecast error", "How far a model's prediction was above (+) or below (-) the outcome."),
    Term("greenness", "The value of what is bought and sold, weighted by how green each level is."),
    Term("horizon", "The stretch of time that is planned and simulated."),
    Term(
        "net cost",
        "Cost, plus the value of any stock run down or demand left unbought by the end, less that "
        "of any stock built up. Emptying the shelves saves nothing on this figure.",
    ),
    Term(
        "net emissions",
        "Emissions, plus those of making good any stock run down by the end, less those in any "
        "stock built up.",
    ),
    Term(
        "no clear difference",
        "The difference is within the noise of the simulation. More runs may reveal a small one.",
        ("cannot be told apart",),
    ),
    Term(
        "optimum",
        "The policy that no other can beat on average, if the stated facts hold.",
        ("gap to optimum",),
    ),
    Term(
        "out of sample",
        "Judged on cases that the policy was not tuned on, which is the fair test.",
    ),
    Term("policy", "A way of deciding what to order, when, and from whom.", ("policies",)),
    Term(
        "prediction",
        "What a policy's model said would happen, before anything was simulated.",
        ("predictions", "predicted"),
    ),
    Term(
        "price of robustness",
        "The extra cost of a cautious policy, as a share of the baseline policy's cost.",
        ("predicted price", "realised price"),
    ),
    Term(
        "promise",
        "A claim of a model that the simulation can check, such as that stock stays within 500.",
        ("promises",),
    ),
    Term(
        "regret",
        "What a policy costs beyond the best plan that could be made knowing the future.",
        ("hindsight",),
    ),
    Term(
        "ruled out",
        "The policy breaks a stated limit, such as a minimum order or the size of the store, too "
        "often to be recommended.",
        ("stated limit", "stated limits"),
    ),
    Term(
        "runs",
        "Each run, or replication, is one simulated future. Every policy meets the same ones.",
        ("replications",),
    ),
    Term(
        "Sobol index",
        "The share of the variation in the result that comes from one input.",
        ("Sobol indices",),
    ),
    Term("units short", "Units that were not in stock when they were wanted."),
    Term(
        "world",
        "A version of the facts, such as one with late deliveries. Plans are made for the base "
        "world, and are not told of the others.",
        ("worlds",),
    ),
    Term(
        "worst 5%",
        "The average of the worst one run in twenty, also called CVaR: what bad luck looks like.",
        ("CVaR",),
    ),
    Term(
        "worst case",
        "The most that a model expects within the range that it guards against. It is no forecast "
        "of the average.",
    ),
)
_BY_SPELLING = {
    spelling.lower(): term for term in TERMS for spelling in (term.name, *term.spellings)
}
# A term is no part of a longer word, of a name such as "cap-and-trade", or of a key.
_WORDS = "|".join(map(re.escape, sorted(_BY_SPELLING, key=len, reverse=True)))
_ANY_TERM = re.compile(rf"~(?=[\d+-])|(?<![\w.-])(?a:{_WORDS})(?![\w-])", re.IGNORECASE)


class Glossary:
    """Marks the terms in one page's text, and remembers which it met."""

    def __init__(self) -> None:
        self._met: set[Term] = set()
        self._met_in_part: set[Term] = set()

    def new_part(self) -> str:
        """Explain each term afresh from here on, since readers skip. It adds nothing to a page."""
        self._met_in_part.clear()
        return ""

    def explained(self, text: str) -> Markup:
        """The text as HTML, in which each term that is new to this part carries its meaning."""
        text = printable(text)
        pieces = []
        end = 0
        for found in _ANY_TERM.finditer(text):
            term = _BY_SPELLING[found[0].lower()]
            if term in self._met_in_part:
                continue
            self._met.add(term)
            self._met_in_part.add(term)
            marked = Markup(
                '<span class="term" tabindex="0" aria-describedby="term-{}" data-meaning="{}">'
                "{}</span>"
            ).format(TERMS.index(term), term.meaning, found[0])
            pieces += [escape(text[end : found.start()]), marked]
            end = found.end()
        return Markup().join([*pieces, escape(text[end:])])

    def met(self) -> list[tuple[int, Term]]:
        """The terms that were marked so far, each with the number that its marks refer to."""
        return [(index, term) for index, term in enumerate(TERMS) if term in self._met]
