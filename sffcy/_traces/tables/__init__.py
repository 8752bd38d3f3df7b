"""Tables of points: how their cells are written, and which column holds what."""
