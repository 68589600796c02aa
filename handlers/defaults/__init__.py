"""When a bank fails: repos, the close-out, the waterfall, the recovery plan and penalties."""
