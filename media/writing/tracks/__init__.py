"""The sound and subtitles of a movie: copied where the container and its players take them."""
