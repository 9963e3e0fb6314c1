"""From cells to stored runs: scheduling, pools and workers."""
