"""Results and their errors against known answers, and the studies in the manual's Validation."""
