"""Stores and runs the work that is sent with ?async=true, on the server's own threads or on Celery workers."""
