"""Runs that are killed, and settings that are drawn at random."""
