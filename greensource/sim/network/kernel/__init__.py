"""The compiled engine's loop for a network. It mirrors the SimPy engine, operation for operation.

`fields` names what it works on, `assembly`, `centres` and `markets` hold its steps, and `loop`
puts them together. Import it late: Numba takes a while to load.
"""
