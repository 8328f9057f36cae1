"""The robust problem of an instance, behind one interface for scenarios and for families."""
