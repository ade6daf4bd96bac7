"""One plant a module, or a folder if it has compiled equations."""
