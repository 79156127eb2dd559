"""The document model as HTML, PDF and LaTeX. Nothing here knows what the report says."""
