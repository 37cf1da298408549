"""One file for each `rhombus` subcommand. Each imports its heavy parts only when it runs."""
