"""What every source has: its bytes, a ledger of what was not used, and fingerprints."""
