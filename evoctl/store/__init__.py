"""The SQLite format, and the merging of shards."""
