"""The sections that blinded people may read. They cannot import what is closed."""
