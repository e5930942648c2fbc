"""The unblinded screens of the statistician and the auditor."""
