"""Checks of the ways to install, of earlier releases' stores, and of the recipes for SLURM."""
