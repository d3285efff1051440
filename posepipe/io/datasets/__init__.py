"""Folders of frames: BOP, Siléane and plain ones."""
