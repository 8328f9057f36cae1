"""Cost tables as people bring them. Every line and column is understood, or the user is told.

reading.py shows the steps. What is left out goes into the `Account`, and a real doubt is an error
that names the option which settles it.
"""
