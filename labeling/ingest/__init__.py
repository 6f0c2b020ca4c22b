"""Reads transactions as people really have them. It needs no database and no Django."""

from labeling.ingest.layout import Layout, ReadOptions
from labeling.ingest.reader import TransactionFile, open_file
from labeling.ingest.rejects import Reject

__all__ = ["Layout", "ReadOptions", "Reject", "TransactionFile", "open_file"]
