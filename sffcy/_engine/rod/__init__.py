"""The rod: an inextensible filament in a warm fluid, in steps of time."""
