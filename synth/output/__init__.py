"""What the user takes away: text, drawings and files."""
