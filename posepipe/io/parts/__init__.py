"""What describes a part: meshes, declared symmetries, and the cache of prepared models."""
