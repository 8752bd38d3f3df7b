"""What is too slow for CI, or serves a release. Run each from the clone: python -m tools.NAME"""
