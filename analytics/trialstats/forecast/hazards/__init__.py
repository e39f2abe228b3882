"""The models of the time to an event, and the pool that is drawn from them."""
