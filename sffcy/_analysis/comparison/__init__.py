"""Results that cannot be pooled, together."""
