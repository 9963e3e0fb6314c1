"""From a file, or Python values, to checked cells."""
