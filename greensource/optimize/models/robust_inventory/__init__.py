"""Robust ordering from several suppliers, over several periods, under a carbon regime.

Models (B) to (D) of Feng, Liu and Chen (2022), "A robust multi-supplier multi-period inventory
model with uncertain market demand and carbon emission constraint". Equation numbers in this
package are that paper's.

Read `model` first. It calls the other modules in turn: `options`, `inputs`, `formulation`,
`prediction` and `cautions`. `worst_case` serves `stress`.
"""
