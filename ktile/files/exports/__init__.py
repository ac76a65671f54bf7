"""Numbers and meshes for other programs."""
