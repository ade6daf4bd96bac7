"""The files of learning platforms and word processors."""
