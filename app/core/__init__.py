"""The errors, messages, schema fields, settings, logs and deadlines that every other package uses."""
