"""Stage 1: a config is found, changed and checked against its keys."""
