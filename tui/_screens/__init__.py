"""Whole screens: the dashboard, the form and the dialogs."""
