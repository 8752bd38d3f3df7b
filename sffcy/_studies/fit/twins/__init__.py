"""A fit by twins: simulated films that are taken as the real one was, all over the ranges.

It serves the rod, and any comparison of models. No summary is assumed to scatter like a Gaussian.
"""
