"""Safe connections to addresses that a protocol names, such as a webhook's or REDCap's."""
