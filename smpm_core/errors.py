class Rejected(ValueError):
    """A solution that cannot be processed. The text names the place and the cause."""
