"""From the store to numbers. No user code is needed here."""
