"""Results and their errors against known answers, and the studies behind the manual's Validation."""
