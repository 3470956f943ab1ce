"""The channel code, which gets all of a frame's bits to Bob: one polar code for each level."""
