"""One economy in plain Mesa: a model a path, and agents that hold numbers.

It imports nothing of alm_abm. Whatever is the same on all paths is computed once, and sums over
maturities use numpy.
"""
