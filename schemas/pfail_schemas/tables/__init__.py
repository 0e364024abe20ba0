"""Tables as spreadsheets save or copy them. What could be read in two ways is refused."""
