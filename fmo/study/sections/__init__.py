"""What the report says, a section at a time. Each sentence is chosen by the data."""
