"""Work that takes many runs: sweeps, the fit to traces, and the paper's figures."""
