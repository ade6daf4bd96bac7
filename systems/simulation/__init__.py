"""What simulated plants are built from."""
