"""From packets to pictures in the kernel language, with no memory or threads of its own."""
