"""Assignments: variants, grading and the class record. It knows no Streamlit."""
