"""Outlines as arcs that neighbours share: traced once, simplified once."""
