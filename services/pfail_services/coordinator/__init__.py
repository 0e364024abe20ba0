"""Taking studies from the store, and seeing them through."""
