"""Exact expected runtimes and optimal policies, where only the ones or the leading ones count."""
