"""The quality-investment model, as the service offers it."""
