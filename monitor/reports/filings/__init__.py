"""The files that collecting societies ask for. docs/reports.md gives each layout."""
