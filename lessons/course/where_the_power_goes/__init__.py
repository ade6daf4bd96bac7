"""The lesson on harmonics, intermodulation and Volterra kernels."""
