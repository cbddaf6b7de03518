"""The HTTP side of the daemon: the API, the dashboard, metrics and health."""
