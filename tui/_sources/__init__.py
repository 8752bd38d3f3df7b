"""The threads that follow a run, and what they publish. Nothing here imports Textual."""
