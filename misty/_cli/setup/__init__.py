"""What `misty init` and `misty inspect` work out."""
