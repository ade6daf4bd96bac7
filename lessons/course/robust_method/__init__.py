"""The lesson on noise variance and total variance, and on springs that harden or soften."""
