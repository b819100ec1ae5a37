"""The planner's page: plain ES modules that call only the public API."""
