"""Searches in meshes, where paths and node sets have to be chosen first."""
