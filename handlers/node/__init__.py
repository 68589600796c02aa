"""What any participant in the network does, whatever its business.

Checking senders, spotting duplicates, numbering, error replies, timers and stored records live
here. The clearing house and the Banco Central stand-in are both built on it.
"""
