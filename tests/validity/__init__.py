"""Random models, an exact oracle, and the driver that holds every cut against it."""
