"""Exact simulation, with replicates side by side in vector lanes. Private.

`ensemble` runs replicates through a kernel that `compiler` builds and caches. A kernel is the
numba loop of `driver` around one of the `steps`, which are written in the arithmetic of `vectors`
and specialised to a model's `program`.
"""
