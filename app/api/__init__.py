"""The HTTP service: its routes, access control, queues and OpenAPI documents."""
