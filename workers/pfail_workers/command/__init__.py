"""Running a program as the model: its folder, its process, and reading what it wrote."""
