"""One module a measurement, each with a function `measure` that returns a dict."""
