"""The whole network in one process, with one clock.

Sandbox         takes requests one at a time, and makes each one transaction.
SandboxNetwork  carries messages between the parties in memory, and applies the faults.
Bridge          joins it to RabbitMQ, for the banks that have back offices of their own.
Folder          holds one file with every party's state, so a snapshot is a copy of that file.
Members         are the banks and tokens added while it ran. No reset or snapshot removes them.
"""
