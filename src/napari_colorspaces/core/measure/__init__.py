"""Tables, shapes and statistics."""
