"""A process that listens to some of the stations. It writes nothing but their archive."""
