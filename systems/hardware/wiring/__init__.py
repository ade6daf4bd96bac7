"""The check with a plain wire in place of the plant, and the file that keeps its result."""
