"""Getting a run back from its store: to resume it, or to make damaged files again."""
