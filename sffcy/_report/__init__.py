"""What is written for the user: folders of tables and figures, movies, and a run's status."""
