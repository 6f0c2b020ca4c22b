import pytest

from labeling.ingest import survey
from labeling.ingest.sources import containers


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a file of a few kilobytes behave as a long one: many blocks, and a short sample."""
    monkeypatch.setattr(containers, "_BLOCK_BYTES", 512)
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 20)
