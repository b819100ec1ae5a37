"""The carbon-deterioration model, as the service offers it."""
