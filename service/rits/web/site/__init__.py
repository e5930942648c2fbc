"""What a site's staff do: randomize, dispense, follow up, handle kits and unblind."""
