"""What the estimators take from registered films, and what allows for tracing noise."""
