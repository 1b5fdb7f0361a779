"""LaTeX as it is pasted from a paper. It is translated to the plain language; what is not understood is an error."""

from lyapunov.language.latex.translator import Latex

__all__ = ["Latex"]
