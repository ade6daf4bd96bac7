"""Our own format, and exports for other programs."""
