"""Compares each fast path that a study would take with the plain one."""
