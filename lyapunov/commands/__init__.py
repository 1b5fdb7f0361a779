"""One module for each command of `lyapunov`; modules whose name starts with an underscore are shared parts.

A command has `add_arguments(parser)` and `run(options) -> exit status`. The first line of its docstring is its help.
It imports what is heavy inside `run`, so that `lyapunov --help` stays quick.
"""
