"""Widgets that know nothing of filaments."""
