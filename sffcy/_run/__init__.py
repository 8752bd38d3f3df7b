"""The one run loop, which the command line, the terminal UI and sweeps all drive."""
