"""What the settings come to: the tools, the strategy and the effort of one encode."""
