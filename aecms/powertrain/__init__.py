"""What every layout must answer, and a folder for each."""
