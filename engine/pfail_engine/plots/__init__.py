"""The data behind the plots of a finished study."""
