"""Purchases, trucks and allowance trades for a closed loop, robust across a few scenarios.

Equations (15) to (43) of Mirzaee, Samarghandi and Willoughby, "A robust optimization model for
green supplier selection and order allocation in a closed-loop supply chain considering
cap-and-trade mechanism". Equation numbers in this package are that paper's. Its scenarios are
called futures here, since a scenario is the user's whole file.
"""
