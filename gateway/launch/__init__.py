"""Starting a process: what joins a gateway, its signals and the web server."""
