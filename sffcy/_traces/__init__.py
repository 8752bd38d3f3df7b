"""Files of traced filaments: reading what tracing tools save, and writing a run as one."""
