"""What the command line and the web both show, computed once."""
