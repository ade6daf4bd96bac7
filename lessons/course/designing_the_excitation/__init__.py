"""The lesson on noise, multisines and their equivalence."""
