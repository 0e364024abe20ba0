"""A result in words, tables and figures, for the command line, the dashboard and the report."""
