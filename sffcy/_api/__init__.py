"""The ways in from Python that join several layers."""
