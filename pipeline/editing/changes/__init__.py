"""What `svmc edit` can change. Each step alters an `Assembly`, and gives its line of history."""
