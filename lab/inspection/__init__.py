"""Looking inside a stream: statistics, overlays and the HTML report."""
