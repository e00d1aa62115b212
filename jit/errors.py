"""How the kernel layer fails."""


class KernelError(Exception):
    """A kernel that cannot be compiled or linked. The message is one line, for its author."""
