"""The summary and the table of a journal article: what they hold, and their formats."""
