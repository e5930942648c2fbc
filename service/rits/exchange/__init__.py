"""Tables in and out, and the bridge to REDCap."""
