"""The forces on filmed filaments, as results that show themselves."""
