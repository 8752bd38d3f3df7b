"""The mechanics and the dynamics. The engine knows no files, units or terminals."""
