"""Searches along chains: the periods of an item or a store."""
