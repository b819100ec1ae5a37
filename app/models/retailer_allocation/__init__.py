"""The retailer-allocation model, as the service offers it."""
