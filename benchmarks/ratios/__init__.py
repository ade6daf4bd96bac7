"""The sections of speed.py, one a module. They run in the environment that holds the peers."""
