"""From curves or runs to registered films, and what a camera and a tracer do to a shape.

No traced curve is interpolated, since that would smooth it. Each is taken as the polygon that was
traced, and compared with what a worm-like chain and tracing noise would give on that same polygon.
"""
