"""Plain text, shared by the pages, the report and the command."""
