"""The formats of files of traces, and the containers that hold several."""
