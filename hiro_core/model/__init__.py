"""Value types. Everything else imports from here, and nothing here imports from elsewhere."""
