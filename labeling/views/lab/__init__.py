"""The lab's pages, and its two panels on the dashboard."""
