"""Views say what to draw. Each turns a `Subject` into a `Drawing`, and catalog.py lists them."""
