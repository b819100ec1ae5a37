"""The machinery behind the routes: connections, API keys, request bodies, queues, deadlines, errors and metrics."""
