"""Compiled integrators. Numba is slow to import, so a plant loads its kernel when it first runs.

Every kernel takes the same arguments, and takes one step for each row of `y`:

    state: [variable, record]. It is advanced in place.
    drive: The input at each half step, [half step, channel, record]. It wraps round at its end.
    held: Whether the input is constant during each step.
    step: In seconds.
    parameters: The plant's own.
    y: Receives the channels before each step, [step, channel, record].
    peak: Is raised to the largest magnitude of each state variable.
"""
