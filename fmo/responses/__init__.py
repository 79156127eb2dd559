"""What is minimised, and the proof of how near a design comes."""
