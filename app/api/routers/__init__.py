"""The routes. Those under /v1/{model} are written once, and made for each model in the registry."""
