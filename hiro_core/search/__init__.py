"""The oracle, the tabu frame, and the searches that work for any problem."""
