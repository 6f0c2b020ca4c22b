"""Experiments that the lab runs on a workspace."""
