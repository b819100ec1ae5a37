"""The fuzzy-unavailability model, as the service offers it."""
