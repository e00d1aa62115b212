"""The window that `svmc play` opens."""
