"""Running a captured log through the same handlers as the live gateway."""
