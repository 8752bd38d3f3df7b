"""The files by which the folders that sffcy writes are known."""

METADATA = "zarr.json"  # of a store, and of each group and array in it
SWEEP_RECORD = "sweep.json"
