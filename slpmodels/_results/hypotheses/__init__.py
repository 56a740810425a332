"""Tests of restrictions, and of whole paths."""
