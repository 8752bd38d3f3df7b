"""The one analysis: of live runs, of stores and of traced filaments."""
