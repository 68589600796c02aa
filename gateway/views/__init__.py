"""What the command line and the web both show, computed once, and the words for it."""
