"""The bridge between a REDCap project and a trial. See docs/redcap.md."""
