"""An operator's accidents: the wrong store, an old one, a wrong clock, a changed configuration.

guard        checks all of those at a start, and watches the clock afterwards.
witness      is a file beside the configuration that says how far its store had got.
obligations  refuses settings that would abandon open business.
evidence     reads what is known to have happened since a backup.
catch_up     takes a restored book through that evidence, and sends nothing.
reconcile    runs it, and files what is left for an operator to explain.

Whatever they find reaches the house as a command, so it is in the journal.
"""
