"""What a file's channels measure, and how they match other files'."""
