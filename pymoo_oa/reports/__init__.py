"""The typed parts of a document, and a renderer for each kind of file."""
