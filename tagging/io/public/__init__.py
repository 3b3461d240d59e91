"""The pinned public sources."""
