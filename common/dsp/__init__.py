"""Vector kernels. They get pointers, strides and sizes, and know nothing of the stream."""
