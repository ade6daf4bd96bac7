"""The course. Each folder with a lesson.md is a lesson, written as an instructor's would be."""
