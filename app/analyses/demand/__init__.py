"""What can be asked of a history by itself: its profile, and the estimate for an allocation."""
