"""All that needs the treatment codes. What is computed here is sealed before it is stored."""
