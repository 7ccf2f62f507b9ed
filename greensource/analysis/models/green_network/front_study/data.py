"""What the front of a network records."""

from __future__ import annotations

from typing import ClassVar

from greensource.analysis.models.green_network.chosen_network import ChosenNetwork
from greensource.analysis.results.study_data import StudyData


class NetworkFrontData(StudyData):
    """The table "front" has a row for each efficient network, the most profitable first.

    Attributes:
        basis: What the figures cover: "in total", or such as "per month".
    """

    kind: ClassVar[str] = "network-front"

    scenario: str
    policy: str
    basis: str
    replications: int
    seed: int
    most_profitable: ChosenNetwork
    greenest: ChosenNetwork
