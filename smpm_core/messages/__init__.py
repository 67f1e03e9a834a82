"""The public models: solutions in, results out, and the rules' settings."""
