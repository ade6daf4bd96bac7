"""The lesson that repeats the study in the paper on the real Silverbox recording."""
