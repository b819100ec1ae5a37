"""Describes the API as OpenAPI 3.1, 3.0 and 2.0, and serves Swagger UI."""
