"""What is taught: the course and the app. Its Python names are not public."""
