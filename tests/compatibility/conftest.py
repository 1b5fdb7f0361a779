collect_ignore_glob = ["format-*"]  # these audits are replayed, not searched
