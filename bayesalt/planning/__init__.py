"""Optimal test plans."""
