"""`python -m lyapunov` is the `lyapunov` command."""

import sys

from lyapunov.cli import main

if __name__ == "__main__":
    sys.exit(main())
