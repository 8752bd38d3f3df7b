"""Sweeps: many runs from one file, on Dask."""
