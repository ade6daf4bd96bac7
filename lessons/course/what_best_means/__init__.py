"""The lesson on the choices behind a best approximation."""
