"""The page for one's own files."""
