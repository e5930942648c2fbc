"""What can happen in a trial. Each change is one transaction that appends to its event log."""
