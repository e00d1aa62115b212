"""Scatters a few patches evenly over a picture, the same ones in every frame."""

# The golden ratio's fraction, in 16 bits. If patches go down the picture in order, and each lies
# this share of the width further along than the last, they never line up or leave a gap.
GOLDEN_STEP = 40503
