"""Paths, and streaming Monte-Carlo on them."""
