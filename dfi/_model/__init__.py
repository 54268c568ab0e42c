"""What a model is: its protocols, and adapters that make one from functions."""
