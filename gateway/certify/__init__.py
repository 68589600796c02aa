"""Certification: conversations written as data, played against one party to them.

`scenarios` reads the cases, `script` turns a step into the fields of a message, and `play` holds
the conversation with a `target`. A target only carries bytes, so the same case runs in memory and
on a broker. Nothing here asks the system under test what the right answer is.
"""
