"""What all our packages share: data, errors, checks, frozen results, powers and sampling."""
