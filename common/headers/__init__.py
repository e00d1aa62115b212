"""The syntax of the headers (clause 2), written once in the kernel language for both sides."""
