"""The `smodels-taco` command: one module a subcommand."""
