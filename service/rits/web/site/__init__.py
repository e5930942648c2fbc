"""What a site's staff do: randomize, dispense, handle kits and unblind."""
