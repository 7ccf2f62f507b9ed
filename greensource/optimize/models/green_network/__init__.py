"""A three-echelon network for profit and greenness, with a service level for each zone.

Model (15) of Ma and Du (2018), "A bi-objective distributionally robust model on green supplier
selection of SCN design with demand uncertainty". Equation numbers in this package are that
paper's.
"""
