"""Looking at messages: validating, describing, building and comparing them."""
