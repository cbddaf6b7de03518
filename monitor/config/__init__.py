"""What the operator has asked for: the config file, and the station lists that it names."""
