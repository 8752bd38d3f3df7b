"""The views of the dashboard, one to a module."""
