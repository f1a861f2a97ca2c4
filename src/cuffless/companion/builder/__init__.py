"""The book runner behind ``cuffless book``. Its modules are internal: use the command."""

import sys

# JupyterLab brings this parser, which jsonschema would then spend seconds loading for nothing.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
