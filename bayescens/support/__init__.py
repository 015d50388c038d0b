"""Helpers that know nothing of life tests."""
