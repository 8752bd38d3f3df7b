"""One likelihood for filament, camera and tracer. docs/methods.md has the model."""
