"""What a measured drive cost the battery."""
