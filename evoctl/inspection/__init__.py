"""What can be known of a user's code: its identity, and what it reads and writes."""
