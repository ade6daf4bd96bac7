"""The script that Streamlit runs. It has a folder of its own, which Streamlit adds to sys.path."""

from lessons.app.navigation import show_app

show_app()
