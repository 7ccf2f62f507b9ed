"""What Konur, Campbell and Monfared (2016) print, to set beside what is computed."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from greensource.analysis.models.order_splitting.paper_examples import gamma_example, paper_example
from greensource.optimize.models.order_splitting.dominance import Verdict
from greensource.optimize.models.order_splitting.instance import Instance


class Example(NamedTuple):
    """An instance, and the paper's verdict on splitting ("first") against delivery ("second")."""

    instance: Instance
    verdict: Verdict


# Section 5.3 and appendix A.11.
EXAMPLES = {
    "Example 1": Example(paper_example(1), "first"),
    "Example 2": Example(paper_example(2), "neither"),
    "Example 3": Example(paper_example(3), "second"),
    "Example 1, gamma": Example(gamma_example(1), "first"),
    "Example 2, gamma": Example(gamma_example(2), "first"),
    "Example 3, gamma": Example(gamma_example(3), "neither"),
}

# The instances of each kind that the paper solves, and the most suppliers in section 5.1.
INSTANCES = 10
MOST_SUPPLIERS = 10

# The per cent of enumeration's supplier sets that each search finds: the mean of tables 2 and 3.
SETS_RECOVERED = {"adaptive-epsilon": (88.8 + 92.4) / 2, "evolutionary": (97.3 + 98.7) / 2}

# Section 5.2 solves instances with so many suppliers, at each of these sds of demand.
VARIANCE_SUPPLIERS = (3, 5, 7, 9)
DEMAND_SDS = tuple(range(200, 1601, 200))

# Tables 4, 6 and 7, averaged over the number of suppliers, in per cent.
VARIANCE = pd.DataFrame(
    {
        "demand_sd": DEMAND_SDS,
        "saving": (-1.24, -1.49, -0.81, -0.34, 1.60, 3.18, 4.55, 4.64),
        "splitting_share": (10.3, 20.1, 39.2, 53.9, 63.8, 70.9, 70.1, 73.4),
        "delivery_share": (54.8, 46.7, 28.3, 13.8, 4.7, 3.0, 6.6, 3.9),
        "splitting_dominates": (0, 0, 12.5, 17.5, 30, 35, 37.5, 47.5),
        "delivery_dominates": (15, 17.5, 7.5, 2.5, 0, 0, 2.5, 2.5),
    }
)
# Table 4: the mean cost of sequential splitting at the lowest and at the highest sd.
SPLITTING_COST = {DEMAND_SDS[0]: 13_868, DEMAND_SDS[-1]: 19_407}
