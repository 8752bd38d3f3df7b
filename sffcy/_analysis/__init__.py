"""The one analysis.

`core` has the modes, the correlation, their fits and the errors, for any geometry. `runs` feeds it
the frames of simulations, and `curves` feeds it traced filaments.
"""
