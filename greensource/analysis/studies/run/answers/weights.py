"""How a run's findings rank for the four places that the four answers leave, the first on top."""

from greensource.analysis.reporting.first_screen import DETAIL, EVIDENCE, VERDICT

ANSWER = VERDICT + 1

# Without these, the answers would mislead.
TRADE = VERDICT + 0.9
CAP = VERDICT + 0.8
RULED_OUT_THOUGH_AHEAD = VERDICT + 0.7
ENDING = VERDICT + 0.6
ITEMS_POORLY_SERVED = VERDICT + 0.5
UNFAIR_TEST = VERDICT + 0.4

# These bear on the policies that the advice names.
HARDEST_WORLD = EVIDENCE + 0.8
GRAVE_WARNINGS = EVIDENCE + 0.6
BREAK_EVEN = EVIDENCE + 0.5
BROKEN_ELSEWHERE = EVIDENCE + 0.45
GAP_TO_OPTIMUM = EVIDENCE + 0.4
# A broken promise gains up to one more, by the share of runs in which it breaks.
BROKEN_PROMISE = EVIDENCE + 0.2
OF_A_MODEL = EVIDENCE + 0.1

# These bear on other policies, or on no decision.
ASIDE = DETAIL + 0.5
