"""What has happened, as numbered events, and the belief and the orders that follow from them."""
