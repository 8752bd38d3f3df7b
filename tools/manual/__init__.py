"""The manual's examples and pictures."""
