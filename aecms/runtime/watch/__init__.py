"""The live page: read-only, and served beside the loop."""
