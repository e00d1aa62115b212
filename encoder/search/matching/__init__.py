"""Block matching: one rectangle against one plane, for the search and the analysis."""
