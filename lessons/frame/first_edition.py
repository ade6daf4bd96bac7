"""Progress of version 1 does not say whether a lesson was complete. These were its tasks."""

TASKS_OF_VERSION_1 = {
    "linear-model-nonlinear-system": "resonance share noise tip shortfall challenge",
    "where-the-power-goes": "growth coefficient origin picks kernel challenge",
    "designing-the-excitation": "dip crest headroom sine challenge",
    "detecting-distortions": "peak share growth deviation challenge",
    "what-best-means": "crossing square promise excess challenge",
    "best-linear-approximation": "gain level tilt cubic challenge",
    "measuring-it-well": "dip window time grid challenge",
    "robust-method": "understated needed peak stiffness price challenge",
    "several-inputs": "share magnified duration remedy challenge",
    "error-bounds": "widening decibels longer misses challenge",
    "feedback-loop": "divider shortfall suppression blame challenge",
    "one-sine-at-a-time": "friction third bandwidth softening challenge",
    "linear-or-nonlinear": "meaning decision limit remainder challenge",
    "simulation-to-bench": "level phase excess slip challenge",
}
