"""The `jointlot` command."""
