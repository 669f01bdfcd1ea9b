"""The last word on every command."""
