"""A config flows one way through four stages: config, setup, runs and output."""
