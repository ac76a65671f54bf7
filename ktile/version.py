"""The one place that holds the version."""

VERSION = "1.2.0"
