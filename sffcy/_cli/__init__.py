"""The `sffcy` command."""
