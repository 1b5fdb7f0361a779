"""Trusted: checks certificates and counterexamples, and alone issues verdicts."""
