"""The svmc command and the player."""
