"""A run on disk, as a Zarr v3 group. `docs/store.md` describes the format."""
