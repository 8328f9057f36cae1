"""Special values for the number of elements that the second stage may add to the first."""

FORCED = -1
"""The second-stage solution must contain every element of the first stage."""
FREE = -2
"""The second-stage solution does not depend on the first stage."""
