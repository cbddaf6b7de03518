"""Spreadsheets as people really save them: manifests, booking sheets and station lists."""
