"""The table of a journal article: what it holds, and its formats."""
