"""Bounds, designs that are assessed afresh, and the gap between them."""
