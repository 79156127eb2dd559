"""Free Material Optimization as programs for the interior point method, and its certificate."""
