"""Numbers and instances as text and as HTML."""
