"""The hardening methods."""
