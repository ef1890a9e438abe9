"""From bytes to a table: formats, encodings and separators."""
