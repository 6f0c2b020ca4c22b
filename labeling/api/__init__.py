"""The HTTP API under /api/v1/."""

BODY_MEGABYTES = 16
