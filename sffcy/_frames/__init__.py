"""What a run records, and how to read it. It needs neither the engine nor a store."""
