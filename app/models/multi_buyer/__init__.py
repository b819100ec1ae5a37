"""The multi-buyer model, as the service offers it."""
