"""The Django app: workspaces, transactions, alerts, verdicts and labels."""
