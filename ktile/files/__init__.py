"""Reading and writing: archives, tables, weights and provenance, always atomically."""
