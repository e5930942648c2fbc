"""Stock and shipments, for the supply role."""
