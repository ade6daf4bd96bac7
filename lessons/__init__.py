"""What is taught: the course, the assignments and the app.

The names in `__all__` are the public interface, for writing a lesson of your own. The exercise
notebooks call `check_exercise`.
"""

from lessons.exercises.checking import check_exercise
from lessons.frame.bench import Bench
from lessons.frame.checks import Check, Feedback, SetCheck
from lessons.frame.curves import Curve
from lessons.frame.picture import Picture
from lessons.frame.step import Step
from vlab.core.power import decibels

__all__ = [
    "Bench",
    "Check",
    "Curve",
    "Feedback",
    "Picture",
    "SetCheck",
    "Step",
    "check_exercise",
    "decibels",
]
