"""Each model's schemas, and the mapping between them and its solver. `registry` lists the models."""
