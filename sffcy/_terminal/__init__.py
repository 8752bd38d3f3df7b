"""What the `sffcy` command, the terminal UI and runs from Python share of a terminal."""
