"""The settings of a run. Importing them loads neither NumPy nor pint."""
