"""Films of runs and of traced filaments: `scenes` says what to show, and `drawing` shows it."""
