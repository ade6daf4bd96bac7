"""The board, which keeps data and models."""
