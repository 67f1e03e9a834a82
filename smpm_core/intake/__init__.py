"""From a message's bytes to a checked `Run`. Nothing here depends on state or settings."""
