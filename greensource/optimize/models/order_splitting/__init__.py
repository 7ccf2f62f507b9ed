"""A (Q, R) policy whose order is split among suppliers, with cost and emissions as objectives.

After Konur, Campbell and Monfared (2016), "Economic and environmental considerations in a
stochastic inventory control model with order splitting under different delivery schedules among
suppliers". Equation and appendix numbers in this package are that paper's.
"""
