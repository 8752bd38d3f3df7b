"""The analysis of curves: traced filaments, and pieces cut from a simulated one.

No curve is interpolated, since that would smooth it. Each is taken as the polygon that was traced,
and compared with what a worm-like chain and tracing noise would give on that same polygon.
"""
