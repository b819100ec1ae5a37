"""What `import jointlot` offers."""
