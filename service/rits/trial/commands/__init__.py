"""What changes a trial. Each command is one transaction that appends to its log."""
