"""What every command shares: options, printing, progress and result files."""
