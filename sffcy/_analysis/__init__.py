"""Assembling the results: of `runs`, from sums over blocks of frames, and of `traces`."""
