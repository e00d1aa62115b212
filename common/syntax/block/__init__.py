"""The syntax of the block tree and of one block. `blocks` calls the others."""
