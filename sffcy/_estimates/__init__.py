"""The estimators. They take plain arrays, from runs and films alike; `films` feeds them films."""
