"""Pictures. Views say what to draw and writers say how; a `Scene` is all that they share."""
