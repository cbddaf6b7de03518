"""A process that listens to some of the stations. It reads the index, and writes nothing."""
