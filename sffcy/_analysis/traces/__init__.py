"""The results of traced filaments, and of pieces cut from a simulated one."""
