"""`vlab lti`."""
