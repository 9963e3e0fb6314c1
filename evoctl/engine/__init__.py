"""One run: the generation loop and its samplers."""
