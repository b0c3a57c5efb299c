"""linksim against 3GPP's performance requirements."""
