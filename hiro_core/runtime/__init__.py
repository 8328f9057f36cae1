"""Child processes, interrupts, progress and compiled code."""
