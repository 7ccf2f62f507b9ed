"""The compiled engine's loop. It mirrors the SimPy engine, operation for operation.

`fields` names what it works on, `stock` and `orders` hold its steps, `loop` puts those round a
rule's decision function, and `compiler` has Numba turn the whole into one piece of machine code.
Import it late: Numba takes a while to load.
"""
