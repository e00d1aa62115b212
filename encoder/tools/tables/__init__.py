"""Motion tables: Asamizu et al., "Motion Table Optimization for Video Coding"."""
