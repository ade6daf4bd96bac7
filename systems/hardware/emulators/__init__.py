"""Stand-ins for the instruments, each with a simulated plant behind it."""
