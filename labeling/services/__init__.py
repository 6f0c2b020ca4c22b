"""Every write to the database, one module per noun. Views, commands and tasks only call these."""
