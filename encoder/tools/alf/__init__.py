"""ALF's decisions: its statistics, its taps, and the tiles where it works."""
