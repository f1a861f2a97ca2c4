"""The book runner behind ``cuffless book``. Its modules are internal: use the command."""
