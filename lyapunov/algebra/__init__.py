"""Trusted: exact formulas in a normal form, their calculus, and their values in ball arithmetic."""
