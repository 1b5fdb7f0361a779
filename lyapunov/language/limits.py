"""The stated limits of the reader. Past any of them, input gets an AuditError at once."""

AUDIT_BYTES = 2_000_000
SBML_BYTES = 20_000_000
SBML_TERMS = 2000
"""Operands of one MathML formula, along its deepest branch."""
STATES = 1000
MATRIX_SIDE = 1000
NESTING = 80
"""Brackets, calls and exponents inside one another."""
DEPTH = 200
"""Levels of one written expression."""
EXPANDED_DEPTH = 1000
"""Levels of an expression with its definitions written out."""
EXPANDED_SIZE = 10_000_000
"""Nodes of an expression with its definitions written out."""
DIGITS = 1000
"""Digits of a written number, and the size of its decimal exponent."""
EXPONENT = 10_000
WEIGHT = 1_000_000
"""Bits of a computed number, plus the degree, after powers of powers are multiplied out."""
NAME_LENGTH = 200
MACRO_TOKENS = 1_000_000
"""Tokens that the LaTeX macros of one file may produce."""
