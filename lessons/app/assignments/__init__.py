"""The pages of the student and the instructor."""
