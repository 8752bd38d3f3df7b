"""Arrays in, arrays out. Nothing here knows of runs, stores or files."""
