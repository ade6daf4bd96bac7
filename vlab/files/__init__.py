"""Our own format, and other people's."""
