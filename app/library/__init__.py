"""The functions that a program gets from `import jointlot`."""
