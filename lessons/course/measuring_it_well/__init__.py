"""The lesson on dips, leakage and the choice of a grid."""
