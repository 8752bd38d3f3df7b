"""Makers of traces whose answers are known, for the other tools and for the tests."""
