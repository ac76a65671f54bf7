"""The shuffle as a film: its frames, the stages of one step, and the files."""
