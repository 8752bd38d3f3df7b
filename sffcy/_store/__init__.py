"""A run on disk, as a Zarr v3 group. `docs/output.md` describes the format."""
