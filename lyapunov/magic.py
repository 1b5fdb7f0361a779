"""The `%%audit` cell magic. `%load_ext lyapunov` brings it in."""

from __future__ import annotations

from typing import Any

from IPython.core import magic_arguments
from IPython.core.error import UsageError
from IPython.core.magic import Magics, cell_magic, magics_class

from lyapunov import language
from lyapunov.audit import DEFAULT_SECONDS, check_audits
from lyapunov.commands._shared import positive_seconds
from lyapunov.errors import AuditError
from lyapunov.report.text import printable_lines
from lyapunov.results import AuditResult


@magics_class
class AuditMagics(Magics):
    @magic_arguments.magic_arguments()
    @magic_arguments.argument("name", nargs="?", help="keep the model in this variable")
    @magic_arguments.argument(
        "--timeout", type=positive_seconds, default=DEFAULT_SECONDS, help="seconds for each claim"
    )
    @magic_arguments.argument("--no-check", action="store_true", help="only read the cell, and show its model")
    @cell_magic
    def audit(self, line: str, cell: str) -> AuditResult | None:
        """Read the cell as an audit file and check its claims. A cell with no claims shows its model."""
        options = magic_arguments.parse_argstring(self.audit, line)
        if options.name and not options.name.isidentifier():
            raise UsageError(f"{options.name!r} cannot be the name of a variable")
        try:
            # The blank line stands for `%%audit`, so that line numbers are those of the cell.
            audit = language.parse("\n" + cell, "<cell>")
        except AuditError as error:
            raise UsageError(printable_lines(str(error))) from None
        if options.name and self.shell:
            from lyapunov.api import Model

            self.shell.user_ns[options.name] = Model(audit)
        if audit.claims and not options.no_check:
            return check_audits([audit], seconds=options.timeout)[0]
        from IPython.display import Markdown, display

        from lyapunov.report.markdown import render_model

        display(Markdown(render_model(audit)))
        return None


def load_ipython_extension(shell: Any) -> None:
    shell.register_magics(AuditMagics)
