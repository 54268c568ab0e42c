"""Stage 2: the model, its states and the runs are built, before any step."""
