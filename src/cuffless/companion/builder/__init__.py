"""The book runner behind ``cuffless book``. Its modules are internal: use the command."""

import gc
import sys

# JupyterLab brings this parser, which jsonschema would then spend seconds loading for nothing.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
# The builder, its kernels and Sphinx make millions of lasting objects as they load libraries and
# pages. At Python's usual threshold of 700, looking among them for garbage takes seconds.
gc.set_threshold(100_000)
