"""What each contrast found, in words and in the figures that suit its design."""
