"""Writers turn a `Scene` into pixels or into a file's bytes. They know nothing of dominoes."""
