"""Containers: opening them, knowing their streams, and reading their packets on one clock."""
