"""Untrusted: proposes certificates, counterexamples and Lyapunov functions to the kernel."""
