"""The formula language: parsed into a tree, checked, and evaluated over columns. Never handed to `eval`."""
