"""Altair charts and the report. Altair is slow to import, so it loads with the first chart."""
