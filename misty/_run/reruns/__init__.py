"""What decides that a job runs again."""
