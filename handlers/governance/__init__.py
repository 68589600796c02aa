"""Who may change what: the settings in the journal, new banks, and the second operator."""
