"""The lesson on the best linear approximation and what it leaves over."""
