"""What every other package may use: errors, wording, files and the operating system."""
