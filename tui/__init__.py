"""The terminal UI. Its only public surface is the `sffcy-tui` command."""
