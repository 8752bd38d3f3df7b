"""The paper's mechanics: heights that relax at once, as a spline through the taut linkers."""
