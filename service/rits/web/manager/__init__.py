"""The trial manager's screens."""
