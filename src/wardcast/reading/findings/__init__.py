"""What can be read, but is probably not what it seems."""
