"""The market rules."""
