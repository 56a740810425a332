"""The saved format: plain data under a format version, in a pickle of public names."""
