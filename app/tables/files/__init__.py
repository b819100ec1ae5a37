"""From the bytes of an uploaded file to rows of cells, for each file format."""
