"""For hosts that call `streamlit run`. Elsewhere, use `python run.py` or `vlab app`."""

from lessons.app.navigation import show_app

show_app()
