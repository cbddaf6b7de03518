"""The routes under /api/v1, a file to a subject."""
