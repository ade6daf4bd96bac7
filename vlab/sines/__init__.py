"""The methods with one sine at a time."""
