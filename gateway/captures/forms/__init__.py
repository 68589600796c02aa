"""Other systems' logs. `finder` finds documents in plain text; the rest take wrappings off.

No wrapping knows of another. `reader` takes them off one at a time, so they combine freely.
"""
