"""The analysis of simulated runs, in one pass and in bounded memory."""
