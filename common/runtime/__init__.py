"""What both sides run on: loaded kernels, threads and queues. None of it knows of video."""
