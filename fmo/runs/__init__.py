"""What a run is asked to do, what it reports on the way, and how it ends."""
