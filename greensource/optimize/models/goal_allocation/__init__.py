"""Suppliers and quantities for four ranked goals, safe under every law with given moments.

Model (38) of Jia, Liu and Bai (2020), "Sustainable supplier selection and order allocation:
Distributionally robust goal programming model and tractable approximation". Equation numbers in
this package are that paper's.
"""
