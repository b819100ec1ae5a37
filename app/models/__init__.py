"""The schemas of each model, and the code that connects them to its solver. `registry` lists the models."""
