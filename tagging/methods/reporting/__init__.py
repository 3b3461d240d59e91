"""The reporting rate, from high-reward tags and from tag seeding."""
