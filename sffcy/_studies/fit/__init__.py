"""Fitting the model to traced filaments: a design of runs, an emulator, and a posterior."""
