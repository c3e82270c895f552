"""The warm worker, and the jobs that it runs."""
