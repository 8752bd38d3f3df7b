"""The example settings. This folder is installed as sffcy_examples."""
