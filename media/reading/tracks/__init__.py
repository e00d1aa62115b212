"""Sound and subtitles on their way from a container's packets to ours."""
